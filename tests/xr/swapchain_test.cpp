#include <future>

#include "xr/drawing.hpp"

namespace vitrine::test {
namespace {

class XrLibrary : public testing::Test, public LibrarySession {
protected:
    XrLibrary() : LibrarySession(2) {}

    XrResult acquire() { return vitrine_xr_acquire_swapchain_image(swapchain, nullptr, &index); }
    XrResult release() { return vitrine_xr_release_swapchain_image(swapchain, nullptr); }
    XrResult take() { return vitrine_xr_take_image(swapchain, &taken); }
    void cycle() {
        MUST_XR(acquire());
        MUST_XR(wait_for_image(swapchain));
        MUST_XR(release());
    }
    void acquire_the_consumers_image() {
        cycle();
        MUST_XR(take());
        cycle();
        MUST_XR(acquire());
        ASSERT_EQ(index, taken.index);
    }
    std::future<XrResult> blocked_wait() {
        auto wait = std::async(std::launch::async, wait_for_image, swapchain, XR_INFINITE_DURATION);
        EXPECT_EQ(wait.wait_for(50ms), std::future_status::timeout);
        return wait;
    }
    XrResult result_of(const std::function<void(XrSwapchainCreateInfo&)>& change) {
        XrSwapchainCreateInfo info = colour_swapchain({8, 8});
        change(info);
        XrSwapchain made = XR_NULL_HANDLE;
        return vitrine_xr_create_swapchain(session, &info, &made);
    }

    XrSwapchain swapchain = create();
    std::uint32_t index = 0;
    vitrine_xr_image taken{sizeof taken};
};

TEST_F(XrLibrary, ReleaseAfterATimeoutIsOutOfOrderAndTheNextWaitIsForTheSameImage) {
    acquire_the_consumers_image();
    const std::uint32_t first = index;
    ASSERT_EQ(acquire(), XR_SUCCESS);
    EXPECT_GE(time_of([&] { EXPECT_EQ(wait_for_image(swapchain, 20 * millisecond), XR_TIMEOUT_EXPIRED); }), 20ms);
    EXPECT_EQ(release(), XR_ERROR_CALL_ORDER_INVALID);
    EXPECT_EQ(wait_for_image(swapchain, -1), XR_TIMEOUT_EXPIRED);

    ASSERT_EQ(vitrine_xr_return_image(swapchain, first), XR_SUCCESS);
    EXPECT_EQ(wait_for_image(swapchain), XR_SUCCESS);
    EXPECT_EQ(release(), XR_SUCCESS);
    ASSERT_EQ(take(), XR_SUCCESS);
    EXPECT_EQ(taken.index, first);
}

TEST_F(XrLibrary, ReturningAnImageEndsTheWaitForIt) {
    acquire_the_consumers_image();
    std::future<XrResult> wait = blocked_wait();
    EXPECT_EQ(vitrine_xr_return_image(swapchain, taken.index), XR_SUCCESS);
    EXPECT_EQ(wait.get(), XR_SUCCESS);
    EXPECT_EQ(vitrine_xr_return_image(swapchain, taken.index), XR_ERROR_CALL_ORDER_INVALID);
    EXPECT_EQ(vitrine_xr_return_image(swapchain, 99), XR_ERROR_CALL_ORDER_INVALID);
}

TEST_F(XrLibrary, LossIsPendingThenFinalAndEndsWaits) {
    acquire_the_consumers_image();
    ASSERT_EQ(vitrine_xr_lose_session(session, XR_SESSION_LOSS_PENDING), XR_SUCCESS);
    EXPECT_EQ(wait_for_image(swapchain), XR_TIMEOUT_EXPIRED);
    EXPECT_EQ(acquire(), XR_SESSION_LOSS_PENDING);

    std::future<XrResult> wait = blocked_wait();
    ASSERT_EQ(vitrine_xr_lose_session(session, XR_ERROR_SESSION_LOST), XR_SUCCESS);
    EXPECT_EQ(wait.get(), XR_ERROR_SESSION_LOST);
    ASSERT_EQ(vitrine_xr_lose_session(session, XR_SESSION_LOSS_PENDING), XR_SUCCESS);
    EXPECT_THAT((std::array{acquire(), release(), take()}), testing::Each(XR_ERROR_SESSION_LOST));

    ASSERT_EQ(vitrine_xr_lose_session(session, XR_ERROR_INSTANCE_LOST), XR_SUCCESS);
    EXPECT_THAT((std::array{acquire(), wait_for_image(swapchain), release(), result_of([](auto&) {})}),
                testing::Each(XR_ERROR_INSTANCE_LOST));
    EXPECT_EQ(vitrine_xr_return_image(swapchain, taken.index), XR_SUCCESS);
    EXPECT_EQ(vitrine_xr_destroy_swapchain(swapchain), XR_SUCCESS);
}

TEST_F(XrLibrary, ALostDeviceLosesTheSession) {
    TestDriver::arm(TestDriver::Fault::device_lost, 0);
    EXPECT_EQ(acquire(), XR_ERROR_SESSION_LOST);
    EXPECT_EQ(vitrine_xr_get_session_status(session), XR_ERROR_SESSION_LOST);
}

TEST_F(XrLibrary, RunningOutOfMemoryAnywhereChangesNothing) {
    for (const auto fault : {TestDriver::Fault::heap, TestDriver::Fault::driver}) {
        int call = 0;
        for (XrResult result = XR_ERROR_OUT_OF_MEMORY; result != XR_SUCCESS; ++call) {
            const XrSwapchainCreateInfo info = colour_swapchain({8, 8});
            TestDriver::arm(fault, call);
            result = vitrine_xr_create_swapchain(session, &info, &swapchain);
            if (result == XR_SUCCESS) result = acquire();
            ASSERT_EQ(result, TestDriver::disarm() != nullptr ? XR_ERROR_OUT_OF_MEMORY : XR_SUCCESS) << call;
        }
        EXPECT_GT(call, 3);
    }
}

PFN_vkVoidFunction VKAPI_CALL with_broken_format_query(VkInstance instance, const char* name) {
    if (std::string_view(name) != "vkGetPhysicalDeviceImageFormatProperties")
        return TestDriver::get_proc(instance, name);
    const PFN_vkGetPhysicalDeviceImageFormatProperties query = [](auto...) { return VK_ERROR_UNKNOWN; };
    return reinterpret_cast<PFN_vkVoidFunction>(query);
}

TEST_F(XrLibrary, AnUnexplainedDriverErrorIsARuntimeFailure) {
    const XrGraphicsBindingVulkanKHR binding = binding_for(client);
    const vitrine_xr_session_info info{sizeof info, with_broken_format_query, &binding};
    XrSession other = XR_NULL_HANDLE;
    EXPECT_EQ(vitrine_xr_create_session(&info, &other), XR_ERROR_RUNTIME_FAILURE);
}

TEST_F(XrLibrary, EveryFormatComesInItsAttachmentLayoutAsArraysCubesAndMipmaps) {
    std::vector<std::int64_t> formats(32);
    std::uint32_t count = 0;
    MUST_XR(vitrine_xr_enumerate_swapchain_formats(session, 32, &count, formats.data()));
    formats.resize(count);
    EXPECT_THAT(formats, testing::IsSupersetOf({VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT}));
    for (const std::int64_t format : formats) {
        for (const std::uint32_t faces : {1U, 6U}) {
            swapchain = create({XR_TYPE_SWAPCHAIN_CREATE_INFO, nullptr, 0, 0, format, 1, 8, 8, faces, 2, 3});
            cycle();
            MUST_XR(take());
            const bool depth = format >= VK_FORMAT_D16_UNORM && format <= VK_FORMAT_D32_SFLOAT_S8_UINT;
            const VkImageLayout layout = depth ? VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL : colour_layout;
            EXPECT_EQ(taken.layout, layout);
            run_commands(client, [&](VkCommandBuffer commands) {
                move_layout(client, commands, taken.image, taken.aspects, layout, VK_IMAGE_LAYOUT_GENERAL);
            });
        }
    }
}

TEST_F(XrLibrary, ImagesAreListedByTheTwoCallIdiom) {
    std::array<XrSwapchainImageVulkanKHR, 2> images{{{XR_TYPE_SWAPCHAIN_IMAGE_VULKAN_KHR}}};
    auto* array = reinterpret_cast<XrSwapchainImageBaseHeader*>(images.data());
    std::uint32_t count = 0;
    EXPECT_EQ(vitrine_xr_enumerate_swapchain_images(swapchain, 1, &count, array), XR_ERROR_SIZE_INSUFFICIENT);
    EXPECT_EQ(count, 2U);
    EXPECT_EQ(vitrine_xr_enumerate_swapchain_images(swapchain, 2, &count, array), XR_ERROR_VALIDATION_FAILURE);
    images[1].type = images[0].type;
    EXPECT_EQ(vitrine_xr_enumerate_swapchain_images(swapchain, 2, &count, array), XR_SUCCESS);
    cycle();
    cycle();
    MUST_XR(take());
    EXPECT_EQ(taken.image, images.at(index).image);

    XrSwapchainCreateInfo info = colour_swapchain({8, 8});
    info.createFlags = XR_SWAPCHAIN_CREATE_STATIC_IMAGE_BIT;
    EXPECT_EQ(vitrine_xr_enumerate_swapchain_images(create(info), 0, &count, nullptr), XR_SUCCESS);
    EXPECT_EQ(count, 1U);
}

TEST_F(XrLibrary, CreationNamesWhatIsWrong) {
    EXPECT_EQ(result_of([](auto& info) { info.format = VK_FORMAT_R8_UINT; }), XR_ERROR_SWAPCHAIN_FORMAT_UNSUPPORTED);
    EXPECT_THAT((std::array{
                    result_of([](auto& info) { info.createFlags = XR_SWAPCHAIN_CREATE_PROTECTED_CONTENT_BIT; }),
                    result_of([](auto& info) { info.usageFlags = 1ULL << 40; }),
                    result_of([](auto& info) { info.usageFlags = XR_SWAPCHAIN_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT; }),
                    result_of([](auto& info) { info.sampleCount = 128; }),
                }),
                testing::Each(XR_ERROR_FEATURE_UNSUPPORTED));
    for (const auto member :
         {&XrSwapchainCreateInfo::width, &XrSwapchainCreateInfo::height, &XrSwapchainCreateInfo::faceCount,
          &XrSwapchainCreateInfo::arraySize, &XrSwapchainCreateInfo::mipCount, &XrSwapchainCreateInfo::sampleCount}) {
        for (const std::uint32_t value : {0U, UINT32_MAX})
            EXPECT_EQ(result_of([&](auto& info) { info.*member = value; }), XR_ERROR_VALIDATION_FAILURE);
    }
}

TEST_F(XrLibrary, WrongTypesAndNullPointersFailValidationAndChangeNothing) {
    const XrSwapchainImageAcquireInfo acquire_info{XR_TYPE_VIEW};
    const XrSwapchainImageWaitInfo wait_info{XR_TYPE_VIEW};
    const XrSwapchainImageReleaseInfo release_info{XR_TYPE_VIEW};
    const XrGraphicsBindingVulkanKHR binding = binding_for(client);
    const vitrine_xr_session_info one_image{sizeof one_image, TestDriver::get_proc, &binding, 1};
    XrSession other = XR_NULL_HANDLE;
    EXPECT_THAT((std::array{
                    vitrine_xr_create_session(nullptr, &other),
                    vitrine_xr_create_session(&one_image, &other),
                    vitrine_xr_lose_session(session, XR_SUCCESS),
                    result_of([](auto& info) { info.type = XR_TYPE_VIEW; }),
                    vitrine_xr_create_swapchain(session, nullptr, &swapchain),
                    vitrine_xr_enumerate_swapchain_formats(session, 0, nullptr, nullptr),
                    vitrine_xr_enumerate_swapchain_images(swapchain, 2, &index, nullptr),
                    vitrine_xr_acquire_swapchain_image(swapchain, &acquire_info, &index),
                    vitrine_xr_acquire_swapchain_image(swapchain, nullptr, nullptr),
                    vitrine_xr_wait_swapchain_image(swapchain, &wait_info),
                    vitrine_xr_wait_swapchain_image(swapchain, nullptr),
                    vitrine_xr_release_swapchain_image(swapchain, &release_info),
                    vitrine_xr_take_image(swapchain, nullptr),
                }),
                testing::Each(XR_ERROR_VALIDATION_FAILURE));
    EXPECT_EQ(wait_for_image(swapchain), XR_ERROR_CALL_ORDER_INVALID);
}

TEST_F(XrLibrary, AStaleHandleIsInvalidEvenAfterAnotherIsMade) {
    MUST_XR(vitrine_xr_destroy_swapchain(swapchain));
    XrSwapchain newer = create();
    EXPECT_THAT((std::array{acquire(), wait_for_image(swapchain), release(), take(),
                            vitrine_xr_destroy_swapchain(swapchain), wait_for_image(XR_NULL_HANDLE)}),
                testing::Each(XR_ERROR_HANDLE_INVALID));
    MUST_XR(vitrine_xr_destroy_session(session));
    EXPECT_EQ(wait_for_image(newer), XR_ERROR_HANDLE_INVALID);
    EXPECT_EQ(result_of([](auto&) {}), XR_ERROR_HANDLE_INVALID);
}

}  // namespace
}  // namespace vitrine::test
