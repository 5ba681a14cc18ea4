/* A Vulkan driver whose only WSI is Vitrine. Its rendering is lavapipe's, with lavapipe's WSI hidden.
 *
 *     VK_DRIVER_FILES=build/examples/example_driver.json vkcube
 */
#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <vitrine/vitrine.h>
#include <vulkan/vk_icd.h>

/* ---- A driver that cannot present. A real one has its own code in place of this part. ---- */

static PFN_vkGetInstanceProcAddr lavapipe;
static PFN_vkEnumerateInstanceExtensionProperties lavapipe_instance_extensions;
static PFN_vkEnumerateDeviceExtensionProperties lavapipe_device_extensions;
static PFN_vkGetDeviceProcAddr lavapipe_device_proc;
static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;

/* For the names of both extensions and commands. */
static bool is_wsi(const char* name) {
    static const char* const words[] = {"_surface",      "_swapchain",  "_display",        "_present",
                                        "_hdr_metadata", "Surface",     "Swapchain",       "Display",
                                        "Present",       "HdrMetadata", "AcquireNextImage"};
    for (size_t at = 0; at < sizeof words / sizeof *words; ++at) {
        if (strstr(name, words[at]) != NULL) return true;
    }
    return false;
}

/* With no device, those of the instance. */
static VkResult list_all(VkPhysicalDevice device, uint32_t* count, VkExtensionProperties* list) {
    return device != VK_NULL_HANDLE ? lavapipe_device_extensions(device, NULL, count, list)
                                    : lavapipe_instance_extensions(NULL, count, list);
}

static VkResult VKAPI_CALL list_extensions(VkPhysicalDevice device, const char* layer, uint32_t* count,
                                           VkExtensionProperties* list) {
    if (layer != NULL) return VK_ERROR_LAYER_NOT_PRESENT;
    uint32_t total = 0;
    VkResult result = list_all(device, &total, NULL);
    if (result != VK_SUCCESS) return result;
    VkExtensionProperties* all = calloc(total + 1, sizeof *all);
    if (all == NULL) return VK_ERROR_OUT_OF_HOST_MEMORY;

    uint32_t kept = 0;
    result = list_all(device, &total, all);
    for (uint32_t at = 0; at < total && result == VK_SUCCESS; ++at) {
        if (is_wsi(all[at].extensionName)) continue;
        if (list == NULL) {
            ++kept;
        } else if (kept < *count) {
            list[kept++] = all[at];
        } else {
            result = VK_INCOMPLETE;
        }
    }
    free(all);
    *count = kept;
    return result;
}

static VkResult VKAPI_CALL list_instance_extensions(const char* layer, uint32_t* count, VkExtensionProperties* list) {
    return list_extensions(VK_NULL_HANDLE, layer, count, list);
}

static VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                                           VkInstance* instance) {
    for (uint32_t at = 0; at < info->enabledExtensionCount; ++at) {
        if (is_wsi(info->ppEnabledExtensionNames[at])) return VK_ERROR_EXTENSION_NOT_PRESENT;
    }
    const VkResult result = ((PFN_vkCreateInstance)lavapipe(NULL, "vkCreateInstance"))(info, allocator, instance);
    if (result != VK_SUCCESS) return result;
    /* Only an instance gives these, but they are the same for each. */
    pthread_mutex_lock(&loading);
    if (lavapipe_device_proc == NULL) {
        lavapipe_device_proc = (PFN_vkGetDeviceProcAddr)lavapipe(*instance, "vkGetDeviceProcAddr");
        lavapipe_device_extensions =
            (PFN_vkEnumerateDeviceExtensionProperties)lavapipe(*instance, "vkEnumerateDeviceExtensionProperties");
    }
    pthread_mutex_unlock(&loading);
    return VK_SUCCESS;
}

static PFN_vkVoidFunction VKAPI_CALL bare_device_proc(VkDevice device, const char* name) {
    if (strcmp(name, "vkGetDeviceProcAddr") == 0) return (PFN_vkVoidFunction)bare_device_proc;
    return is_wsi(name) ? NULL : lavapipe_device_proc(device, name);
}

static PFN_vkVoidFunction VKAPI_CALL bare_instance_proc(VkInstance instance, const char* name) {
    if (strcmp(name, "vkGetInstanceProcAddr") == 0) return (PFN_vkVoidFunction)bare_instance_proc;
    if (strcmp(name, "vkGetDeviceProcAddr") == 0) return (PFN_vkVoidFunction)bare_device_proc;
    if (strcmp(name, "vkCreateInstance") == 0) return (PFN_vkVoidFunction)create_instance;
    if (strcmp(name, "vkEnumerateDeviceExtensionProperties") == 0) return (PFN_vkVoidFunction)list_extensions;
    if (strcmp(name, "vkEnumerateInstanceExtensionProperties") == 0)
        return (PFN_vkVoidFunction)list_instance_extensions;
    return is_wsi(name) ? NULL : lavapipe(instance, name);
}

static PFN_vkGetInstanceProcAddr lavapipe_physical_device_proc;

static bool load_lavapipe(uint32_t version) {
    void* library = dlopen("libvulkan_lvp.so", RTLD_NOW | RTLD_LOCAL);
    if (library == NULL) return false;
    VkResult(VKAPI_PTR * negotiate)(uint32_t*) = NULL;
    /* ISO C has no cast from dlsym's result to a function. */
    *(void**)&negotiate = dlsym(library, "vk_icdNegotiateLoaderICDInterfaceVersion");
    *(void**)&lavapipe = dlsym(library, "vk_icdGetInstanceProcAddr");
    *(void**)&lavapipe_physical_device_proc = dlsym(library, "vk_icdGetPhysicalDeviceProcAddr");
    if (negotiate == NULL || lavapipe == NULL || negotiate(&version) != VK_SUCCESS) return false;
    lavapipe_instance_extensions =
        (PFN_vkEnumerateInstanceExtensionProperties)lavapipe(NULL, "vkEnumerateInstanceExtensionProperties");
    return true;
}

/* ---- What a driver adds in order to present: it wraps its entry points, and gives the loader the result. ---- */

/* From version 3 the driver makes its own surfaces, as Vitrine must. From 5 the loader checks the API version. */
enum { interface_version = 5 };

static PFN_vkGetInstanceProcAddr with_wsi;

static void start(void) {
    /* Lavapipe cannot signal without its queue, so there are no hooks, and Vitrine submits. */
    const vitrine_driver driver = {.size = sizeof driver, .get_instance_proc_addr = bare_instance_proc};
    if (load_lavapipe(interface_version)) with_wsi = vitrine_wrap_driver(&driver);
}

VKAPI_ATTR VkResult VKAPI_CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t* version) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start);
    if (with_wsi == NULL || *version < interface_version) return VK_ERROR_INCOMPATIBLE_DRIVER;
    *version = interface_version;
    return VK_SUCCESS;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetInstanceProcAddr(VkInstance instance, const char* name) {
    return with_wsi != NULL ? with_wsi(instance, name) : NULL;
}

/* The loader asks here about commands that are newer than it is, to learn whether they take a physical device. */
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char* name) {
    const bool physical = strncmp(name, "vkGetPhysicalDevice", strlen("vkGetPhysicalDevice")) == 0 ||
                          (lavapipe_physical_device_proc != NULL && lavapipe_physical_device_proc(instance, name));
    return physical ? vk_icdGetInstanceProcAddr(instance, name) : NULL;
}
