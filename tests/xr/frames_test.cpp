// What the runtime shows, and when.

#include <future>
#include <thread>

#include "xr/xr_program.hpp"

namespace vitrine::test {
namespace {

constexpr std::uint32_t red = 0xffff0000;
constexpr std::uint32_t blue = 0xff0000ff;
constexpr XrRect2Di small_rect{{0, 0}, {8, 8}};

/// Empty once that part of the screen is `wanted`.
std::string presents(XrProgram& program, Server& server, const std::vector<const XrCompositionLayerProjection*>& layers,
                     const Picture& wanted, std::int32_t x = 0) {
    std::string differs;
    eventually([&] {
        MUST_XR(program.frame(layers));
        Rect rect = rect_of(wanted.extent);
        rect.x = x;
        differs = difference(server.screenshot().part(rect), wanted, 1);
        return differs.empty();
    });
    return differs;
}

TEST(XrPicture, PartsOfAnArrayImageAppearSideBySideUntilAFrameHasNoLayers) {
    Server& server = shared_server("xvfb");
    XrProgram program(server);
    MUST_XR(program.begin());
    const std::vector eyes{pattern({700, 660}, 1), pattern({700, 660}, 2)};
    const Projection projection(program, program.swapchain_of(eyes), {{50, 10}, {640, 640}});
    EXPECT_EQ(presents(program, server, {&projection.layer}, eyes[0].part({50, 10, 640, 640})), "");
    EXPECT_EQ(presents(program, server, {&projection.layer}, eyes[1].part({50, 10, 640, 640}), 640), "");
    EXPECT_EQ(presents(program, server, {}, Picture({1280, 640})), "");
}

TEST(XrPicture, TheLatestImageOfTheTopLayerIsFittedToACompositorsWindow) {
    Server& server = shared_server("sway");
    XrProgram program(server);
    MUST_XR(program.begin());
    const std::vector<Picture> white(2, Picture({8, 8}, 0xffffffff));
    const Projection bottom(program, program.swapchain_of(white), small_rect);
    XrSwapchain swapchain = program.swapchain_of(white);
    const Projection top(program, swapchain, small_rect);
    for (int round = 0; round < 4; ++round) {
        MUST_XR(program.frame({&bottom.layer, &top.layer}));
        program.redraw(swapchain, round < 3 ? white : std::vector{Picture({8, 8}, red), Picture({8, 8}, blue)});
    }
    Picture wanted({800, 600});
    wanted.fill({0, 100, 400, 400}, red);
    wanted.fill({400, 100, 400, 400}, blue);
    EXPECT_EQ(presents(program, server, {&bottom.layer, &top.layer}, wanted), "");
    EXPECT_EQ(xrDestroySwapchain(swapchain), XR_SUCCESS);
}

TEST(XrPicture, AMonoSessionOrTheLeftEyeAloneFillsTheMiddle) {
    Server& server = shared_server("sway");
    for (const auto& [views, colour] : {std::pair{1U, red}, std::pair{2U, blue}}) {
        XrProgram program(server, {{"VITRINE_XR_EYES", views == 2 ? "left" : ""}});
        MUST_XR(program.begin(views == 2 ? stereo : XR_VIEW_CONFIGURATION_TYPE_PRIMARY_MONO));
        XrSwapchain swapchain = program.swapchain_of({Picture({8, 8}, colour), Picture({8, 8}, 0xffffffff)});
        const Projection projection(program, swapchain, small_rect, views);
        Picture wanted({800, 600});
        wanted.fill({100, 0, 600, 600}, colour);
        EXPECT_EQ(presents(program, server, {&projection.layer}, wanted), "");
    }
}

class XrFrames : public testing::Test, public XrProgram {
protected:
    XrFrames() : XrProgram(shared_server("xvfb")) { MUST_XR(begin()); }
};

TEST_F(XrFrames, CallsOutOfOrderAreRefusedAndASecondBeginDiscards) {
    EXPECT_EQ(xrBeginFrame(session, nullptr), XR_ERROR_CALL_ORDER_INVALID);
    MUST_XR(wait_frame());
    EXPECT_EQ(end_frame(), XR_ERROR_CALL_ORDER_INVALID);
    MUST_XR(xrBeginFrame(session, nullptr));
    MUST_XR(wait_frame());
    EXPECT_EQ(xrBeginFrame(session, nullptr), XR_FRAME_DISCARDED);
    EXPECT_EQ(end_frame(), XR_SUCCESS);
    EXPECT_EQ(end_frame(), XR_ERROR_CALL_ORDER_INVALID);
}

TEST_F(XrFrames, ASecondWaitBlocksUntilTheFirstFrameIsBegun) {
    MUST_XR(wait_frame());
    auto second = std::async(std::launch::async, [&] { return wait_frame(); });
    EXPECT_EQ(second.wait_for(100ms), std::future_status::timeout);
    EXPECT_EQ(xrBeginFrame(session, nullptr), XR_SUCCESS);
    EXPECT_EQ(second.get(), XR_SUCCESS);
}

TEST_F(XrFrames, BadLayersAreRefusedAndLeaveNoImageTaken) {
    const std::vector<Picture> pictures(2, Picture({8, 8}));
    XrSwapchain swapchain = swapchain_of(pictures);
    const XrSwapchainCreateInfo info = colour_swapchain({8, 8}, 2);
    XrSwapchain unreleased = XR_NULL_HANDLE;
    MUST_XR(xrCreateSwapchain(session, &info, &unreleased));
    const Projection good(*this, swapchain, small_rect);
    const auto result_with = [&](auto change) {
        Projection bad(*this, swapchain, small_rect);
        change(bad.layer, bad.views[1]);
        return frame({&good.layer, &bad.layer});
    };
    EXPECT_EQ(result_with([](auto& layer, auto&) { layer.viewCount = 1; }), XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(result_with([](auto& layer, auto&) { layer.space = XR_NULL_HANDLE; }), XR_ERROR_HANDLE_INVALID);
    EXPECT_EQ(result_with([](auto& layer, auto&) { layer.type = XR_TYPE_COMPOSITION_LAYER_QUAD; }),
              XR_ERROR_LAYER_INVALID);
    EXPECT_EQ(
        result_with([](auto& layer, auto&) { layer.layerFlags = XR_COMPOSITION_LAYER_BLEND_TEXTURE_SOURCE_ALPHA_BIT; }),
        XR_ERROR_LAYER_INVALID);
    EXPECT_EQ(result_with([&](auto&, auto& view) { view.subImage.swapchain = unreleased; }), XR_ERROR_LAYER_INVALID);
    EXPECT_EQ(result_with([](auto&, auto& view) { view.subImage.imageArrayIndex = 2; }), XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(result_with([](auto&, auto& view) { view.subImage.imageRect.offset.x = INT32_MAX; }),
              XR_ERROR_SWAPCHAIN_RECT_INVALID);
    EXPECT_EQ(result_with([](auto&, auto& view) { view.pose = {}; }), XR_ERROR_POSE_INVALID);
    EXPECT_EQ(frame({nullptr}), XR_ERROR_LAYER_INVALID);
    EXPECT_EQ(frame(std::vector(17, &good.layer)), XR_ERROR_LAYER_LIMIT_EXCEEDED);
    EXPECT_EQ(frame(std::vector(16, &good.layer)), XR_SUCCESS);
    for (int round = 0; round < 3; ++round) EXPECT_NO_THROW(redraw(swapchain, pictures));
}

TEST(XrPacing, WaitFrameKeepsToTheOutputsRefreshEvenIfFramesAreDiscarded) {
    XrProgram program(shared_server("headless"), {{"VITRINE_HEADLESS_REFRESH", "25"}, {"VITRINE_HEADLESS_FRAMES", ""}});
    MUST_XR(program.begin());
    for (int frame = 0; frame < 2; ++frame) MUST_XR(program.frame());
    constexpr XrDuration period = 40 * millisecond;
    const auto now = [] { return static_cast<XrTime>(to_nanoseconds(Clock::now())); };
    // A display time is the middle of a refresh.
    const XrTime some_refresh = program.frame_state.predictedDisplayTime - period / 2;
    for (const bool discards : {false, true}) {
        // A program that comes late in a refresh may start at once, so the waits are counted from where that began.
        std::this_thread::sleep_for(Duration(period * 7 / 4));
        const XrTime start = now();
        const XrTime first_refresh = start - ((start - some_refresh) % period + period) % period;
        for (int frame = 0; frame < 10; ++frame) {
            const XrTime before = program.frame_state.predictedDisplayTime;
            const XrTime called = now();
            MUST_XR(program.wait_frame());
            EXPECT_GE(now(), first_refresh + frame * period);
            EXPECT_GT(program.frame_state.predictedDisplayTime, std::max(before, called));
            EXPECT_EQ(program.frame_state.predictedDisplayPeriod, period);
            EXPECT_TRUE(XR_SUCCEEDED(xrBeginFrame(program.session, nullptr)));
            if (!discards) MUST_XR(program.end_frame());
        }
    }
}

}  // namespace
}  // namespace vitrine::test
