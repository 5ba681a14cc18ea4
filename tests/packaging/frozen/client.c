/* A program of release 0.1.0, which makes every call. It never changes; a later release adds a client beside it.
 * It prints where each member lies, which must be the same with the frozen header and the current one. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "interface.h"

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define OK(call) CHECK((call) == VK_SUCCESS)
#define MEMBER(type, name) printf(#type "." #name " %zu %zu\n", offsetof(type, name), sizeof((type*)0)->name);

/* clang-format off */
static void print_layout(void) {
#define M(name) MEMBER(vitrine_driver, name)
    M(size) M(get_instance_proc_addr) M(signal_semaphore) M(signal_fence) M(user)
#undef M
#define M(name) MEMBER(vitrine_swapchain_state, name)
    M(size) M(status) M(visible) M(reason) M(platform) M(transport) M(refresh_period) M(frames_presented)
    M(frames_dropped) M(missed_refreshes) M(last_latency)
#undef M
#define M(name) MEMBER(vitrine_presenter_info, name)
    M(size) M(get_instance_proc_addr) M(queue) M(surface) M(title) M(extent) M(format) M(usage) M(unpaced)
#undef M
#define M(name) MEMBER(vitrine_presenter_vulkan, name)
    M(size) M(get_instance_proc_addr) M(instance) M(physical_device) M(device) M(queue) M(queue_family) M(swapchain)
#undef M
#define M(name) MEMBER(vitrine_frame, name)
    M(size) M(commands) M(image) M(view) M(format) M(extent) M(index) M(age) M(generation) M(predicted_time)
    M(refresh_period)
    printf("levels %d %d %d\n", VITRINE_LOG_ERROR, VITRINE_LOG_INFO, VITRINE_LOG_DEBUG);
}
/* clang-format on */

static void on_log(void* level_seen, vitrine_log_level level, const char* line) {
    if (strstr(line, "no-such-setting") != NULL) *(int*)level_seen = (int)level;
}

static void on_frame(void* period_seen, uint64_t predicted_time, uint64_t refresh_period) {
    if (predicted_time > refresh_period) *(uint64_t*)period_seen = refresh_period;
}

int main(void) {
    print_layout();
    CHECK(strchr(vitrine_version(), '.') != NULL);
    const vitrine_driver driver = {.size = sizeof driver, .get_instance_proc_addr = vkGetInstanceProcAddr};
    CHECK(vitrine_wrap_driver(&driver) != NULL && vitrine_wrap_driver(&driver) == vitrine_wrap(vkGetInstanceProcAddr));

    const vitrine_presenter_info info = {.size = sizeof info,
                                         .get_instance_proc_addr = vkGetInstanceProcAddr,
                                         .title = "frozen",
                                         .extent = {48, 32},
                                         .format = VK_FORMAT_B8G8R8A8_UNORM};
    vitrine_presenter* presenter = NULL;
    OK(vitrine_presenter_create(&info, &presenter));
    vitrine_presenter_vulkan vulkan = {.size = sizeof vulkan};
    OK(vitrine_presenter_get_vulkan(presenter, &vulkan));
    int level = 0;
    OK(vitrine_set_log_callback(vulkan.instance, on_log, &level));
    CHECK(vitrine_set(vulkan.instance, "no-such-setting", "1") == VK_ERROR_VALIDATION_FAILED_EXT);
    CHECK(level == VITRINE_LOG_ERROR);
    OK(vitrine_set(vulkan.instance, "output", "headless"));
    OK(vitrine_set(vulkan.instance, "transport", "copy"));
    OK(vitrine_set(vulkan.instance, "headless-refresh", "100"));

    /* The library may write no more than the size that this program knows. */
    struct {
        vitrine_frame frame;
        uint64_t after;
    } begun = {{.size = sizeof begun.frame}, 42};
    for (int count = 0; count < 6; ++count) {
        OK(vitrine_presenter_begin(presenter, 10000000000, &begun.frame));
        OK(vitrine_presenter_end(presenter, NULL, 0));
    }
    CHECK(begun.after == 42 && begun.frame.extent.width == 48 && begun.frame.extent.height == 32);
    CHECK(begun.frame.format == info.format && begun.frame.age > 0 && begun.frame.refresh_period == 10000000);

    OK(vitrine_presenter_get_vulkan(presenter, &vulkan));
    uint32_t age = 0;
    OK(vitrine_swapchain_get_image_age(vulkan.device, vulkan.swapchain, begun.frame.index, &age));
    CHECK(age == 1);
    uint64_t period = 0;
    struct pollfd ready = {.events = POLLIN};
    OK(vitrine_swapchain_set_frame_callback(vulkan.device, vulkan.swapchain, on_frame, &period));
    OK(vitrine_swapchain_get_fd(vulkan.device, vulkan.swapchain, &ready.fd));
    CHECK(poll(&ready, 1, 10000) == 1);
    OK(vitrine_swapchain_dispatch(vulkan.device, vulkan.swapchain));
    CHECK(period == 10000000);
    vitrine_swapchain_state state = {.size = sizeof state};
    OK(vitrine_swapchain_get_state(vulkan.device, vulkan.swapchain, &state));
    CHECK(state.status == VK_SUCCESS && state.visible && state.frames_presented > 0 && *state.reason == '\0');
    CHECK(strcmp(state.platform, "headless") == 0 && strcmp(state.transport, "copy") == 0);
    vitrine_presenter_destroy(presenter);
    return 0;
}
