/* A whole kiosk: red, green, blue and white quarters on Wayland, X11 or a bare display. Usage: kiosk [FRAMES] */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <vitrine/vitrine.h>

static volatile sig_atomic_t stopped;
static void stop(int number) {
    stopped = number;
}

static VkResult draw(VkDevice device, VkRenderPass pass, const vitrine_frame* frame, VkFramebuffer* target) {
    static const VkClearColorValue colours[] = {{{1, 0, 0, 1}}, {{0, 1, 0, 1}}, {{0, 0, 1, 1}}, {{1, 1, 1, 1}}};
    const uint32_t width = frame->extent.width, height = frame->extent.height;
    const VkFramebufferCreateInfo info = {
        VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, NULL, 0, pass, 1, &frame->view, width, height, 1};
    /* The last frame with this index has finished, so its framebuffer is free. */
    vkDestroyFramebuffer(device, *target, NULL);
    *target = VK_NULL_HANDLE;
    const VkResult result = vkCreateFramebuffer(device, &info, NULL, target);
    if (result != VK_SUCCESS) return result;

    const VkRenderPassBeginInfo begin = {
        VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, NULL, pass, *target, {{0, 0}, frame->extent}};
    vkCmdBeginRenderPass(frame->commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    const uint32_t xs[] = {0, width / 2, width}, ys[] = {0, height / 2, height};
    for (int quarter = 0; quarter < 4; ++quarter) {
        const uint32_t *x = &xs[quarter % 2], *y = &ys[quarter / 2];
        const VkClearAttachment clear = {VK_IMAGE_ASPECT_COLOR_BIT, 0, {colours[quarter]}};
        const VkClearRect area = {{{(int32_t)x[0], (int32_t)y[0]}, {x[1] - x[0], y[1] - y[0]}}, 0, 1};
        if (x[1] > x[0] && y[1] > y[0]) vkCmdClearAttachments(frame->commands, 1, &clear, 1, &area);
    }
    vkCmdEndRenderPass(frame->commands);
    return VK_SUCCESS;
}

int main(int argc, char** argv) {
    long frames = argc > 1 ? strtol(argv[1], &argv[1], 10) : -1;
    if (argc > 2 || (argc > 1 && (frames < 1 || *argv[1] != '\0'))) return fputs("usage: kiosk [FRAMES]\n", stderr), 2;
    signal(SIGINT, stop);
    signal(SIGTERM, stop);

    const vitrine_presenter_info info = {sizeof info, vkGetInstanceProcAddr, .format = VK_FORMAT_B8G8R8A8_SRGB};
    vitrine_presenter* presenter = NULL;
    if (vitrine_presenter_create(&info, &presenter) != VK_SUCCESS)
        return fputs("kiosk: cannot start Vulkan; VITRINE_LOG=error says why\n", stderr), 1;
    vitrine_presenter_vulkan vulkan = {sizeof vulkan};
    vitrine_presenter_get_vulkan(presenter, &vulkan);
    if (getenv("VITRINE_LOG") == NULL) vitrine_set(vulkan.instance, "log", "error");

    const VkAttachmentDescription image = {0,
                                           info.format,
                                           VK_SAMPLE_COUNT_1_BIT,
                                           VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                           .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
                                           VK_IMAGE_LAYOUT_GENERAL};
    const VkAttachmentReference colour = {0, VK_IMAGE_LAYOUT_GENERAL};
    const VkSubpassDescription subpass = {.colorAttachmentCount = 1, .pColorAttachments = &colour};
    const VkRenderPassCreateInfo plan = {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, NULL, 0, 1, &image, 1, &subpass};
    VkRenderPass pass = VK_NULL_HANDLE;
    VkFramebuffer targets[16] = {VK_NULL_HANDLE};
    VkResult result = vkCreateRenderPass(vulkan.device, &plan, NULL, &pass);

    while (result >= 0 && frames != 0 && !stopped) {
        vitrine_frame frame = {sizeof frame};
        if ((result = vitrine_presenter_begin(presenter, 250000000, &frame)) != VK_SUCCESS) continue;
        result = draw(vulkan.device, pass, &frame, &targets[frame.index]);
        if (result == VK_SUCCESS) result = vitrine_presenter_end(presenter, NULL, 0);
        if (frames > 0) --frames;
    }

    ((PFN_vkDeviceWaitIdle)vulkan.get_instance_proc_addr(vulkan.instance, "vkDeviceWaitIdle"))(vulkan.device);
    for (int index = 0; index < 16; ++index) vkDestroyFramebuffer(vulkan.device, targets[index], NULL);
    vkDestroyRenderPass(vulkan.device, pass, NULL);
    vitrine_presenter_destroy(presenter);
    return result < 0 && result != VK_ERROR_SURFACE_LOST_KHR; /* That one means that the user closed the window. */
}
