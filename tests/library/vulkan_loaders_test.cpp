// With this, Vulkan-Hpp's context takes a vkGetInstanceProcAddr and does not open the loader.
#define VULKAN_HPP_ENABLE_DYNAMIC_LOADER_TOOL 0
#include <vulkan/vulkan_raii.hpp>

#include "library/desktop.hpp"

namespace vitrine::test {
namespace {

TEST(Volk, PresentsThroughWrappedCommands) {
    const auto server = start_server("headless");
    Process client({build_path("tests/library/volk-client")}, {server->environment()});
    EXPECT_EQ(client.wait(), 0) << client.output();
    EXPECT_EQ(difference(server->screenshot(), Picture({24, 12}, 0xffff00ff)), "");
}

TEST(VulkanHpp, PresentsThroughWrappedCommands) {
    const auto server = start_server("headless");
    const Desktop desktop(server->environment());
    const vk::raii::Context context(vitrine_wrap(vkGetInstanceProcAddr));
    const std::array instance_extensions{"VK_KHR_surface", "VK_EXT_headless_surface"};
    const vk::raii::Instance instance(context, vk::InstanceCreateInfo().setPEnabledExtensionNames(instance_extensions));
    const vk::raii::SurfaceKHR surface(instance, vk::HeadlessSurfaceCreateInfoEXT());
    const vk::raii::PhysicalDevices physical(instance);
    const float priority = 1;
    const vk::DeviceQueueCreateInfo queues({}, 0, 1, &priority);
    const char* extension = "VK_KHR_swapchain";
    const vk::raii::Device device(
        physical.front(), vk::DeviceCreateInfo().setQueueCreateInfos(queues).setPEnabledExtensionNames(extension));
    const vk::raii::SwapchainKHR swapchain(
        device, vk::SwapchainCreateInfoKHR({}, *surface, 2, vk::Format::eB8G8R8A8Unorm, {}, {24, 12}, 1,
                                           vk::ImageUsageFlagBits::eTransferDst)
                    .setPresentMode(vk::PresentModeKHR::eFifo));

    const vk::raii::Semaphore acquired(device, vk::SemaphoreCreateInfo());
    const vk::raii::Semaphore drawn(device, vk::SemaphoreCreateInfo());
    const auto [result, index] = swapchain.acquireNextImage(UINT64_MAX, *acquired);
    ASSERT_EQ(result, vk::Result::eSuccess);
    const vk::Image image(swapchain.getImages().at(index));

    const vk::raii::CommandPool pool(device, vk::CommandPoolCreateInfo());
    const vk::raii::CommandBuffers buffers(device, {*pool, vk::CommandBufferLevel::ePrimary, 1});
    const vk::raii::CommandBuffer& commands = buffers.front();
    const vk::ImageSubresourceRange whole(vk::ImageAspectFlagBits::eColor, 0, 1, 0, 1);
    const vk::PipelineStageFlags all = vk::PipelineStageFlagBits::eAllCommands;
    const auto change_layout = [&](vk::ImageLayout from, vk::ImageLayout to) {
        const vk::AccessFlags writes = vk::AccessFlagBits::eMemoryWrite;
        commands.pipelineBarrier(all, all, {}, {}, {},
                                 vk::ImageMemoryBarrier(writes, writes, from, to, 0, 0, image, whole));
    };
    commands.begin({});
    change_layout(vk::ImageLayout::eUndefined, vk::ImageLayout::eGeneral);
    commands.clearColorImage(image, vk::ImageLayout::eGeneral, std::array<float, 4>{0, 1, 1, 1}, whole);
    change_layout(vk::ImageLayout::eGeneral, vk::ImageLayout::ePresentSrcKHR);
    commands.end();
    const vk::raii::Queue queue(device, 0, 0);
    queue.submit(vk::SubmitInfo(*acquired, all, *commands, *drawn));
    EXPECT_EQ(queue.presentKHR(vk::PresentInfoKHR(*drawn, *swapchain, index)), vk::Result::eSuccess);
    device.waitIdle();
    EXPECT_EQ(await_screen(*server, Picture({24, 12}, 0xff00ffff)), "");
}

}  // namespace
}  // namespace vitrine::test
