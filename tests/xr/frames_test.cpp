// What the runtime shows, and when.

#include <future>
#include <thread>

#include "xr/xr_program.hpp"

namespace vitrine::test {
namespace {

TEST(XrPicture, PartsOfAnArrayImageAppearSideBySideUntilAFrameHasNoLayers) {
    Server& server = shared_server("xvfb");
    XrProgram program(server);
    MUST_XR(program.begin());
    const std::vector eyes{pattern({700, 660}, 1), pattern({700, 660}, 2)};
    const Projection projection(program, program.swapchain_of(eyes), {{50, 10}, {640, 640}});
    EXPECT_EQ(program.presents(server, {&projection.layer}, eyes[0].part({50, 10, 640, 640})), "");
    EXPECT_EQ(program.presents(server, {&projection.layer}, eyes[1].part({50, 10, 640, 640}), 640), "");
    EXPECT_EQ(program.presents(server, {}, Picture({1280, 640})), "");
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
    EXPECT_EQ(program.presents(server, {&bottom.layer, &top.layer}, wanted), "");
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
        EXPECT_EQ(program.presents(server, {&projection.layer}, wanted), "");
    }
}

TEST(XrPicture, AMonoSessionSeesQuadsFromBetweenTheEyesAsTheLeftOne) {
    Server& server = shared_server("xvfb");
    XrProgram program(server);
    MUST_XR(program.begin(XR_VIEW_CONFIGURATION_TYPE_PRIMARY_MONO));
    XrSwapchain swapchain = program.swapchain_of({Picture({8, 8}, red), Picture({8, 8}, blue)});
    // At 0.2685 m, a pixel is one millimetre.
    const XrCompositionLayerQuad left{.type = XR_TYPE_COMPOSITION_LAYER_QUAD,
                                      .space = program.space(XR_REFERENCE_SPACE_TYPE_VIEW),
                                      .eyeVisibility = XR_EYE_VISIBILITY_LEFT,
                                      .subImage = {swapchain, small_rect, 0},
                                      .pose = {{0, 0, 0, 1}, {0, 0, -0.2685F}},
                                      .size = {0.1F, 0.1F}};
    XrCompositionLayerQuad right = left;
    right.eyeVisibility = XR_EYE_VISIBILITY_RIGHT;
    right.subImage.imageArrayIndex = 1;
    Picture wanted({1280, 640});
    wanted.fill({590, 270, 100, 100}, red);
    EXPECT_EQ(program.presents(server, {&left, &right}, wanted), "");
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
