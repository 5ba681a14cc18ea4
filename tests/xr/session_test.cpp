// A session's life, from the choice of a device to its loss.

#include <csignal>
#include <filesystem>

#include "xr/xr_program.hpp"

namespace vitrine::test {
namespace {

using testing::ElementsAre;

TEST(XrLifeCycle, RunsFromIdleToExiting) {
    XrProgram program(shared_server("xvfb"));
    EXPECT_THAT(program.states(), ElementsAre(XR_SESSION_STATE_IDLE, XR_SESSION_STATE_READY));
    EXPECT_THAT(
        (std::array{program.wait_frame(), xrRequestExitSession(program.session), xrEndSession(program.session)}),
        testing::Each(XR_ERROR_SESSION_NOT_RUNNING));
    EXPECT_EQ(program.begin(XR_VIEW_CONFIGURATION_TYPE_PRIMARY_QUAD_VARJO),
              XR_ERROR_VIEW_CONFIGURATION_TYPE_UNSUPPORTED);
    MUST_XR(program.begin());
    EXPECT_EQ(program.begin(), XR_ERROR_SESSION_RUNNING);

    MUST_XR(program.frame());
    EXPECT_FALSE(program.frame_state.shouldRender);
    EXPECT_THAT(program.states(),
                ElementsAre(XR_SESSION_STATE_SYNCHRONIZED, XR_SESSION_STATE_VISIBLE, XR_SESSION_STATE_FOCUSED));
    MUST_XR(program.frame());
    EXPECT_TRUE(program.frame_state.shouldRender);
    EXPECT_EQ(xrEndSession(program.session), XR_ERROR_SESSION_NOT_STOPPING);

    MUST_XR(xrRequestExitSession(program.session));
    EXPECT_THAT(program.states(),
                ElementsAre(XR_SESSION_STATE_VISIBLE, XR_SESSION_STATE_SYNCHRONIZED, XR_SESSION_STATE_STOPPING));
    MUST_XR(xrEndSession(program.session));
    EXPECT_THAT(program.states(), ElementsAre(XR_SESSION_STATE_IDLE, XR_SESSION_STATE_EXITING));
    EXPECT_EQ(program.begin(), XR_ERROR_SESSION_NOT_READY);
}

TEST(XrLifeCycle, ClosingTheWindowStopsTheSession) {
    Server& server = shared_server("sway");
    XrProgram program(server);
    MUST_XR(program.begin());
    std::string socket;
    for (const auto& entry : std::filesystem::directory_iterator(server.environment().at("XDG_RUNTIME_DIR"))) {
        if (entry.path().filename().string().starts_with("sway-ipc")) socket = entry.path();
    }
    ASSERT_NE(socket, "");
    EXPECT_TRUE(eventually([&] {
        MUST_XR(program.frame());
        Process({"swaymsg", "-s", socket, "kill"}).wait();
        return std::ranges::count(program.states(), XR_SESSION_STATE_STOPPING) == 1;
    }));
    EXPECT_EQ(xrEndSession(program.session), XR_SUCCESS);
}

TEST(XrLifeCycle, CreationNeedsTheRequirementsAGraphicsQueueAndAnOutput) {
    Client vulkan({.via = Client::Via::none});
    Server& server = shared_server("xvfb");
    XrClient client(server, XR_KHR_VULKAN_ENABLE_EXTENSION_NAME);
    XrGraphicsBindingVulkanKHR binding = binding_for(vulkan);
    EXPECT_EQ(client.command("xrCreateVulkanDeviceKHR"), nullptr);
    EXPECT_EQ(client.create_session(binding), XR_ERROR_GRAPHICS_REQUIREMENTS_CALL_MISSING);
    XrGraphicsRequirementsVulkanKHR requirements{XR_TYPE_GRAPHICS_REQUIREMENTS_VULKAN_KHR};
    MUST_XR(XR_CALL(client, xrGetVulkanGraphicsRequirementsKHR)(client.instance, client.system, &requirements));
    binding.queueFamilyIndex = 99;
    EXPECT_EQ(client.create_session(binding), XR_ERROR_GRAPHICS_DEVICE_INVALID);

    MUST_XR(client.create_session(binding_for(vulkan)));
    EXPECT_EQ(client.create_session(binding_for(vulkan)), XR_ERROR_LIMIT_REACHED);
    MUST_XR(xrDestroySession(client.session));
    EXPECT_EQ(client.begin(), XR_ERROR_HANDLE_INVALID);

    const TemporaryDirectory empty;
    const ScopedVariable no_compositor("WAYLAND_DISPLAY", empty / "wayland-0");
    EXPECT_EQ(client.create_session(binding_for(vulkan)), XR_ERROR_RUNTIME_FAILURE);
}

using XrLoss = testing::TestWithParam<std::string>;

TEST_P(XrLoss, IsPendingForOneFrameAndThenFinal) {
    const std::unique_ptr<Server> server = start_server(GetParam());
    XrProgram program(*server);
    MUST_XR(program.begin());
    XrSwapchain swapchain = program.swapchain_of({Picture({8, 8})});
    for (int frame = 0; frame < 3; ++frame) MUST_XR(program.frame());
    server->process()->signal(SIGKILL);

    XrResult result = XR_SUCCESS;
    eventually([&] { return (result = program.frame()) != XR_SUCCESS; });
    ASSERT_EQ(result, XR_SESSION_LOSS_PENDING);
    EXPECT_EQ(program.states().back(), XR_SESSION_STATE_LOSS_PENDING);
    std::uint32_t index = 0;
    EXPECT_EQ(xrAcquireSwapchainImage(swapchain, nullptr, &index), XR_SESSION_LOSS_PENDING);
    EXPECT_EQ(program.frame(), XR_SESSION_LOSS_PENDING);
    EXPECT_EQ(program.frame(), XR_ERROR_SESSION_LOST);
    EXPECT_EQ(xrAcquireSwapchainImage(swapchain, nullptr, &index), XR_ERROR_SESSION_LOST);
    EXPECT_EQ(xrDestroySwapchain(swapchain), XR_SUCCESS);
}
INSTANTIATE_TEST_SUITE_P(, XrLoss, testing::Values("xvfb", "sway"), [](const auto& info) { return info.param; });

std::atomic<int> queue_uses = 0;

PFN_vkVoidFunction VKAPI_CALL counting_device_proc(VkDevice device, const char* name) {
    const PFN_vkQueueSubmit submit = [](auto... arguments) { return ++queue_uses, vkQueueSubmit(arguments...); };
    const PFN_vkQueueWaitIdle idle = [](VkQueue queue) { return ++queue_uses, vkQueueWaitIdle(queue); };
    if (std::string_view(name) == "vkQueueSubmit") return reinterpret_cast<PFN_vkVoidFunction>(submit);
    if (std::string_view(name) == "vkQueueWaitIdle") return reinterpret_cast<PFN_vkVoidFunction>(idle);
    return vkGetDeviceProcAddr(device, name);
}

PFN_vkVoidFunction VKAPI_CALL counting_instance_proc(VkInstance instance, const char* name) {
    return std::string_view(name) == "vkGetDeviceProcAddr" ? reinterpret_cast<PFN_vkVoidFunction>(counting_device_proc)
                                                           : vkGetInstanceProcAddr(instance, name);
}

/// By XR_KHR_vulkan_enable2, with every use of the queue counted.
XrGraphicsBindingVulkanKHR make_counted_device(const XrClient& client) {
    XrGraphicsBindingVulkanKHR binding{XR_TYPE_GRAPHICS_BINDING_VULKAN_KHR};
    XrGraphicsRequirementsVulkanKHR requirements{XR_TYPE_GRAPHICS_REQUIREMENTS_VULKAN_KHR};
    MUST_XR(XR_CALL(client, xrGetVulkanGraphicsRequirements2KHR)(client.instance, client.system, &requirements));
    VkResult result = VK_ERROR_UNKNOWN;
    const VkInstanceCreateInfo instance_info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    const XrVulkanInstanceCreateInfoKHR instance{
        XR_TYPE_VULKAN_INSTANCE_CREATE_INFO_KHR, nullptr, client.system, 0, counting_instance_proc, &instance_info};
    MUST_XR(XR_CALL(client, xrCreateVulkanInstanceKHR)(client.instance, &instance, &binding.instance, &result));
    must(result, "creating the instance");
    const XrVulkanGraphicsDeviceGetInfoKHR which{XR_TYPE_VULKAN_GRAPHICS_DEVICE_GET_INFO_KHR, nullptr, client.system,
                                                 binding.instance};
    MUST_XR(XR_CALL(client, xrGetVulkanGraphicsDevice2KHR)(client.instance, &which, &binding.physicalDevice));
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue{VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, 0, 1, &priority};
    const VkDeviceCreateInfo device_info{VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, nullptr, 0, 1, &queue};
    const XrVulkanDeviceCreateInfoKHR device{XR_TYPE_VULKAN_DEVICE_CREATE_INFO_KHR,
                                             nullptr,
                                             client.system,
                                             0,
                                             counting_instance_proc,
                                             binding.physicalDevice,
                                             &device_info};
    MUST_XR(XR_CALL(client, xrCreateVulkanDeviceKHR)(client.instance, &device, &binding.device, &result));
    must(result, "creating the device");
    return binding;
}

TEST(XrQueue, IsUsedOnlyByCallsThatTheSpecificationAllows) {
    XrClient client(shared_server("xvfb"), XR_KHR_VULKAN_ENABLE2_EXTENSION_NAME);
    const XrGraphicsBindingVulkanKHR binding = make_counted_device(client);
    const XrSwapchainCreateInfo info = colour_swapchain({8, 8});
    XrSwapchain swapchain = XR_NULL_HANDLE;
    MUST_XR(client.create_session(binding));
    MUST_XR(client.begin());
    MUST_XR(xrCreateSwapchain(client.session, &info, &swapchain));
    EXPECT_EQ(queue_uses.exchange(0), 0);
    for (int frame = 0; frame < 5; ++frame) {
        std::uint32_t index = 0;
        const XrSwapchainImageWaitInfo wait{XR_TYPE_SWAPCHAIN_IMAGE_WAIT_INFO};
        MUST_XR(xrAcquireSwapchainImage(swapchain, nullptr, &index));
        queue_uses = 0;
        MUST_XR(client.wait_frame());
        MUST_XR(xrWaitSwapchainImage(swapchain, &wait));
        EXPECT_EQ(queue_uses, 0);
        MUST_XR(xrReleaseSwapchainImage(swapchain, nullptr));
        MUST_XR(xrBeginFrame(client.session, nullptr));
        MUST_XR(client.end_frame());
        EXPECT_GT(queue_uses.exchange(0), 0);
    }
    MUST_XR(xrDestroySwapchain(swapchain));
    MUST_XR(xrDestroySession(client.session));
    EXPECT_EQ(queue_uses, 0);
    vkDestroyDevice(binding.device, nullptr);
    vkDestroyInstance(binding.instance, nullptr);
}

}  // namespace
}  // namespace vitrine::test
