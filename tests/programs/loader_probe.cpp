// Linked with libvitrine-vulkan alone, it prints what it finds there.

#include <dlfcn.h>
#include <vitrine/vitrine.h>

#include <cstdio>

int main() {
    // This is the search that the dynamic linker makes for a program's undefined symbols.
    if (void* newer = dlsym(RTLD_DEFAULT, "vkCommandOfANewerLoader"))
        std::printf("the newer command gives %d\n", reinterpret_cast<int (*)()>(newer)());

    uint32_t version = 0;
    std::printf("vkEnumerateInstanceVersion gives %d\n", vkEnumerateInstanceVersion(&version));
    const VkInstanceCreateInfo info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkInstance instance = VK_NULL_HANDLE;
    std::printf("vkCreateInstance gives %d\n", vkCreateInstance(&info, nullptr, &instance));
    std::printf("vitrine_set gives %d\n", vitrine_set(instance, "hidden-fps", "5"));
    vkDestroyInstance(instance, nullptr);
    std::printf("wrapping changes %s\n",
                vitrine_wrap(vkGetInstanceProcAddr) == vkGetInstanceProcAddr ? "nothing" : "it");
}
