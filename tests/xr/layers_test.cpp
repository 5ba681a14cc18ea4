// How xrEndFrame composes projection and quad layers, and which it refuses.

#include <cmath>
#include <list>
#include <numbers>

#include "xr/multisampled.hpp"
#include "xr/xr_program.hpp"

namespace vitrine::test {
namespace {

constexpr XrCompositionLayerFlags source_alpha = XR_COMPOSITION_LAYER_BLEND_TEXTURE_SOURCE_ALPHA_BIT;
constexpr XrCompositionLayerFlags unpremultiplied = XR_COMPOSITION_LAYER_UNPREMULTIPLIED_ALPHA_BIT;
constexpr float degree = std::numbers::pi_v<float> / 180;

/// At this distance a pixel of a view is one millimetre, so each eye sees a quad 32 pixels nearer to the other.
const float quad_distance = 0.32F / std::tan(50 * degree);

/// From the middle of a view.
float angle_to(std::int32_t pixels) {
    return std::atan(static_cast<float>(pixels) / 1000 / quad_distance);
}

/// Anticlockwise, seen from the tip of the axis.
XrQuaternionf rotation(XrVector3f axis, float degrees) {
    const float sine = std::sin(degrees * degree / 2);
    return {axis.x * sine, axis.y * sine, axis.z * sine, std::cos(degrees * degree / 2)};
}

void paste(Picture& onto, const Picture& picture, std::int32_t left, std::int32_t top) {
    for (std::uint32_t y = 0; y < picture.extent.height; ++y) {
        for (std::uint32_t x = 0; x < picture.extent.width; ++x) onto.at(left + x, top + y) = picture.at(x, y);
    }
}

class XrLayers : public testing::Test, public XrProgram {
protected:
    XrLayers() : XrProgram(shared_server("xvfb")) { MUST_XR(begin()); }

    /// Straight ahead, with a texel to a pixel.
    XrCompositionLayerQuad quad_of(XrSwapchain swapchain, XrRect2Di rect, std::uint32_t index = 0) {
        return {.type = XR_TYPE_COMPOSITION_LAYER_QUAD,
                .space = space(XR_REFERENCE_SPACE_TYPE_LOCAL),
                .subImage = {swapchain, rect, index},
                .pose = {{0, 0, 0, 1}, {0, 0, -quad_distance}},
                .size = {static_cast<float>(rect.extent.width) / 1000, static_cast<float>(rect.extent.height) / 1000}};
    }
    XrCompositionLayerQuad quad_of(const Picture& picture) {
        const Rect all = rect_of(picture.extent);
        return quad_of(swapchain_of({picture}), {{}, {all.width, all.height}});
    }
    XrSwapchain both_eyes(std::uint32_t colour) { return swapchain_of(std::vector(2, Picture({8, 8}, colour))); }

    /// Expects a picture at `quad_distance` in both views, with its middle `x` mm to the right and `y` mm up.
    void expect_ahead(const Picture& picture, std::int32_t x = 0, std::int32_t y = 0) {
        const Rect all = rect_of(picture.extent);
        for (const std::int32_t middle : {320 + 32, 960 - 32})
            paste(wanted, picture, middle + x - all.width / 2, 320 - y - all.height / 2);
    }
    std::string shows(const Layers& layers) { return presents(shared_server("xvfb"), layers, wanted); }

    Picture wanted{{1280, 640}};
};

TEST_F(XrLayers, AQuadShowsItsRectangleOfItsArrayLayerWithEachEyesParallax) {
    const std::vector pictures{pattern({256, 128}, 1), pattern({256, 128}, 2)};
    auto quad = quad_of(swapchain_of(pictures), {{30, 20}, {200, 100}}, 1);
    quad.pose.position = {0.05F, 0.12F, -quad_distance};
    expect_ahead(pictures[1].part({30, 20, 200, 100}), 50, 120);
    EXPECT_EQ(shows({&quad}), "");
}

TEST_F(XrLayers, AMagnifiedRectangleTakesNoColourFromAroundIt) {
    Picture picture({8, 8}, red);
    picture.fill({2, 4, 2, 2}, blue);
    auto quad = quad_of(swapchain_of({picture}), {{2, 4}, {2, 2}});
    quad.size = {0.3F, 0.1F};
    expect_ahead(Picture({300, 100}, blue));
    EXPECT_EQ(shows({&quad}), "");
}

TEST_F(XrLayers, AQuadsPoseIsRelativeToItsSpace) {
    const Picture picture = pattern({128, 64}, 3);
    auto on_stage = quad_of(picture);
    on_stage.space = space(XR_REFERENCE_SPACE_TYPE_STAGE);
    on_stage.pose.position.y = 1.6F - 0.2F;
    expect_ahead(picture, 0, -200);

    // The space is 100 mm to the left, and its X axis points up.
    auto in_rolled_space = quad_of(picture);
    in_rolled_space.space = space(XR_REFERENCE_SPACE_TYPE_VIEW, {rotation({0, 0, 1}, 90), {-0.1F, 0, 0}});
    in_rolled_space.pose.position.x = 0.15F;
    expect_ahead(picture.turned_clockwise(3), -100, 150);

    auto rolled = quad_of(picture);
    rolled.pose.orientation = rotation({0, 0, 1}, -90);
    expect_ahead(picture.turned_clockwise(1));
    EXPECT_EQ(shows({&on_stage, &in_rolled_space, &rolled}), "");
}

TEST_F(XrLayers, AFloorThatReachesBehindTheHeadIsClippedAndInPerspective) {
    // Two metres long, with its top edge 1.5 m ahead. Its far half, from 0.5 m on, is red.
    Picture picture({4, 1024}, blue);
    picture.fill({0, 0, 4, 512}, red);
    auto floor = quad_of(picture);
    floor.pose = {rotation({1, 0, 0}, -90), {0, -0.1F, -0.5F}};
    floor.size = {10, 2};
    // What is d metres ahead is 100 * 0.2685 / d pixels below the middle: 17.9 at the far edge, 53.7 half way.
    wanted.fill({0, 338, 1280, 36}, red);
    wanted.fill({0, 374, 1280, 266}, blue);
    EXPECT_EQ(shows({&floor}), "");
}

TEST_F(XrLayers, AQuadIsShownOnlyToTheEyesThatItNames) {
    auto left = quad_of(Picture({100, 100}, red));
    auto right = quad_of(Picture({60, 60}, blue));
    left.eyeVisibility = XR_EYE_VISIBILITY_LEFT;
    right.eyeVisibility = XR_EYE_VISIBILITY_RIGHT;
    wanted.fill({352 - 50, 270, 100, 100}, red);
    wanted.fill({928 - 30, 290, 60, 60}, blue);
    EXPECT_EQ(shows({&left, &right}), "");
}

TEST_F(XrLayers, QuadsThatFaceAwayLieBehindAreEmptyOrHaveNoLocationAreNotDrawn) {
    const Projection background(*this, both_eyes(0xff206040), small_rect);
    std::vector quads(5, quad_of(Picture({100, 100}, red)));
    quads[0].pose.orientation = rotation({0, 1, 0}, 180);
    quads[1].pose = {rotation({0, 1, 0}, 180), {0, 0, quad_distance}};
    quads[2].size = {};
    quads[3].subImage.imageRect.extent = {};

    const XrActionSetCreateInfo set_info{XR_TYPE_ACTION_SET_CREATE_INFO, nullptr, "play", "Play"};
    const XrActionCreateInfo action{
        XR_TYPE_ACTION_CREATE_INFO, nullptr, "hand", XR_ACTION_TYPE_POSE_INPUT, 0, {}, "Hand"};
    XrActionSpaceCreateInfo hand{.type = XR_TYPE_ACTION_SPACE_CREATE_INFO, .poseInActionSpace = identity_pose};
    XrActionSet set = XR_NULL_HANDLE;
    MUST_XR(xrCreateActionSet(instance, &set_info, &set));
    MUST_XR(xrCreateAction(set, &action, &hand.action));
    MUST_XR(xrCreateActionSpace(session, &hand, &quads[4].space));

    wanted = Picture(wanted.extent, 0xff206040);
    EXPECT_EQ(shows({&background.layer, &quads[0], &quads[1], &quads[2], &quads[3], &quads[4]}), "");
}

TEST_F(XrLayers, LaterLayersCoverEarlierOnesWhicheverIsNearer) {
    const Projection background(*this, both_eyes(0xff00ff00), small_rect);
    const auto near = quad_of(Picture({200, 200}, red));
    // Twice as far, it has half the size and half the parallax.
    auto far = quad_of(Picture({200, 200}, blue));
    far.pose.position.z *= 2;
    wanted = Picture(wanted.extent, 0xff00ff00);
    EXPECT_EQ(shows({&near, &far, &background.layer}), "");
    expect_ahead(Picture({200, 200}, red));
    EXPECT_EQ(shows({&background.layer, &far, &near}), "");
    for (const std::int32_t middle : {320 + 16, 960 - 16}) wanted.fill({middle - 50, 270, 100, 100}, blue);
    EXPECT_EQ(shows({&background.layer, &near, &far}), "");
}

TEST_F(XrLayers, TheAlphaFlagsChooseTheBlendWhichIsInLinearLight) {
    // Red, with an alpha of 0.25, over blue. In sRGB, 0.25 is 0x89 and 0.75 is 0xe1.
    const Projection background(*this, both_eyes(blue), small_rect);
    XrSwapchain translucent = both_eyes(0x40ff0000);
    const std::pair<XrCompositionLayerFlags, std::uint32_t> blends[]{
        {0, red}, {source_alpha, 0xffff00e1}, {unpremultiplied, red}, {source_alpha | unpremultiplied, 0xff8900e1}};
    std::list<Projection> projections;
    std::list<XrCompositionLayerQuad> quads;
    Layers layers{&background.layer};
    wanted = Picture(wanted.extent, blue);
    // Each blend has a row, with a projection in the left half of each view and a quad in the right.
    std::int32_t y = 150;
    for (const auto& [flags, colour] : blends) {
        Projection& projection = projections.emplace_back(*this, translucent, small_rect);
        for (auto& view : projection.views) view.fov = {angle_to(-320), 0, angle_to(y + 40), angle_to(y - 40)};
        for (const std::int32_t left : {0, 640}) wanted.fill({left, 320 - y - 40, 320, 80}, colour);

        XrCompositionLayerQuad& quad = quads.emplace_back(quad_of(translucent, small_rect));
        quad.pose.position = {0.15F, static_cast<float>(y) / 1000, -quad_distance};
        quad.size = {0.08F, 0.08F};
        expect_ahead(Picture({80, 80}, colour), 150, y);

        projection.layer.layerFlags = quad.layerFlags = flags;
        layers.insert(layers.end(), {&projection.layer, &quad});
        y -= 100;
    }
    EXPECT_EQ(shows(layers), "");
}

TEST_F(XrLayers, AUnormImageHoldsLinearValues) {
    XrSwapchainCreateInfo info = colour_swapchain({64, 64});
    info.format = VK_FORMAT_R8G8B8A8_UNORM;
    XrSwapchain swapchain = create_swapchain(info);
    // The lowest byte is red here.
    redraw(swapchain, {Picture({64, 64}, 0xff0000bf)});
    const auto quad = quad_of(swapchain, {{}, {64, 64}});
    expect_ahead(Picture({64, 64}, 0xffe10000));
    EXPECT_EQ(shows({&quad}), "");
}

TEST_F(XrLayers, AProjectionCoversItsFovAndIsFlippedIfThatIsReversed) {
    const Picture picture = quarters({320, 160}, {0, 0, 320, 160});
    Projection projection(*this, swapchain_of({picture, picture}), {{}, {320, 160}});
    const float half_way = angle_to(160);
    projection.views[0].fov = {0, 50 * degree, half_way, 0};
    projection.views[1].fov = {half_way, -half_way, -half_way, 0};
    paste(wanted, picture, 320, 160);
    paste(wanted, picture.turned_clockwise(2), 640 + 160, 320);
    EXPECT_EQ(shows({&projection.layer}), "");
}

TEST_F(XrLayers, AProjectionTurnsWithItsPoseAndSpaceButLiesAtInfinity) {
    const Picture picture = quarters({640, 640}, {0, 0, 640, 640});
    Projection projection(*this, swapchain_of({picture, picture}), {{}, {640, 640}});
    projection.layer.space = space(XR_REFERENCE_SPACE_TYPE_STAGE, {rotation({0, 0, 1}, 90), {}});
    projection.views[1].pose = {rotation({0, 0, 1}, 90), {3, 2, 1}};
    paste(wanted, picture.turned_clockwise(3), 0, 0);
    paste(wanted, picture.turned_clockwise(2), 640, 0);
    EXPECT_EQ(shows({&projection.layer}), "");

    // Turned 50 degrees to the left, its right edge is straight ahead.
    Projection turned(*this, both_eyes(red), small_rect);
    wanted = Picture(wanted.extent);
    for (const int view : {0, 1}) {
        turned.views[view].pose.orientation = rotation({0, 1, 0}, 50);
        turned.views[view].fov.angleUp = 70 * degree;
        turned.views[view].fov.angleDown = -70 * degree;
        wanted.fill({640 * view, 0, 320, 640}, red);
    }
    EXPECT_EQ(shows({&turned.layer}), "");
}

TEST_F(XrLayers, AMultisampledImageShowsTheMeanOfItsSamples) {
    std::vector<XrViewConfigurationView> views(2, {XR_TYPE_VIEW_CONFIGURATION_VIEW});
    std::uint32_t count = 0;
    MUST_XR(xrEnumerateViewConfigurationViews(instance, system, stereo, 2, &count, views.data()));
    XrSwapchainCreateInfo info = colour_swapchain({128, 128}, 2);
    info.sampleCount = views[0].maxSwapchainSampleCount;
    ASSERT_EQ(info.sampleCount, 4U);
    XrSwapchain swapchain = create_swapchain(info);
    redraw(swapchain, [&](VkImage image) {
        draw_samples(vulkan, image, {128, 128}, 0, {{}, {128, 128}}, 0b0100);
        draw_samples(vulkan, image, {128, 128}, 1, {{30, 40}, {50, 20}}, 0b1011);
    });

    Projection projection(*this, swapchain, small_rect);
    const auto quad = quad_of(swapchain, {{10, 20}, {100, 80}}, 1);
    wanted = Picture(wanted.extent, 0xff8900e1);
    projection.views[1].subImage.imageArrayIndex = 0;
    Picture resolved({100, 80}, blue);
    resolved.fill({20, 20, 50, 20}, 0xffe10089);
    expect_ahead(resolved);
    EXPECT_EQ(shows({&projection.layer, &quad}), "");
}

TEST_F(XrLayers, InvalidSubImagesAreRefusedAndLeaveNoImageTaken) {
    XrSwapchain good = both_eyes(red);
    XrSwapchainCreateInfo info = colour_swapchain({8, 8});
    XrSwapchain unreleased = create_swapchain(info);
    info.faceCount = 6;
    XrSwapchain cube = create_swapchain(info);
    info.faceCount = 1;
    info.format = VK_FORMAT_D16_UNORM;
    info.usageFlags = XR_SWAPCHAIN_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    XrSwapchain depth = create_swapchain(info);
    for (XrSwapchain swapchain : {cube, depth}) redraw(swapchain, [](VkImage) {});

    const std::pair<XrSwapchainSubImage, XrResult> cases[]{
        {{XR_NULL_HANDLE, small_rect}, XR_ERROR_HANDLE_INVALID},
        {{unreleased, small_rect}, XR_ERROR_LAYER_INVALID},
        {{depth, small_rect}, XR_ERROR_LAYER_INVALID},
        {{cube, small_rect}, XR_ERROR_VALIDATION_FAILURE},
        {{good, small_rect, 2}, XR_ERROR_VALIDATION_FAILURE},
        {{good, {{-1, 0}, {8, 8}}}, XR_ERROR_SWAPCHAIN_RECT_INVALID},
        {{good, {{0, 1}, {8, 8}}}, XR_ERROR_SWAPCHAIN_RECT_INVALID},
        {{good, {{0, 8}, {8, -8}}}, XR_ERROR_SWAPCHAIN_RECT_INVALID},
        {{good, {{INT32_MAX, 0}, {8, 8}}}, XR_ERROR_SWAPCHAIN_RECT_INVALID},
    };
    const auto below = quad_of(good, small_rect);
    for (const auto& [sub_image, result] : cases) {
        Projection projection(*this, good, small_rect);
        auto quad = below;
        projection.views[1].subImage = quad.subImage = sub_image;
        EXPECT_EQ(frame({&below, &projection.layer}), result);
        EXPECT_EQ(frame({&below, &quad}), result);
    }
    // This does not wait, so it throws at an image that is still taken.
    for (int round = 0; round < 4; ++round) EXPECT_NO_THROW(redraw(good, [](VkImage) {}));
}

TEST_F(XrLayers, InvalidPosesAreRefused) {
    XrSwapchain swapchain = both_eyes(red);
    const std::pair<XrPosef, bool> poses[]{{{}, false},
                                           {{{0, 0, 0, 0.98F}, {}}, false},
                                           {{{0, 0, NAN, 1}, {}}, false},
                                           {{{0, 0, 0, 1}, {0, INFINITY, 0}}, false},
                                           {{{0, 0, 0, 0.995F}, {}}, true}};
    for (const auto& [pose, valid] : poses) {
        Projection projection(*this, swapchain, small_rect);
        auto quad = quad_of(swapchain, small_rect);
        projection.views[1].pose = quad.pose = pose;
        EXPECT_EQ(frame({&projection.layer}), valid ? XR_SUCCESS : XR_ERROR_POSE_INVALID);
        EXPECT_EQ(frame({&quad}), valid ? XR_SUCCESS : XR_ERROR_POSE_INVALID);
    }
}

TEST_F(XrLayers, InvalidLayersAreRefused) {
    XrSwapchain swapchain = both_eyes(red);
    const auto projection_with = [&](auto change) {
        Projection projection(*this, swapchain, small_rect);
        change(projection.layer, projection.views[1]);
        return frame({&projection.layer});
    };
    EXPECT_EQ(projection_with([](auto& layer, auto&) { layer.viewCount = 1; }), XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(projection_with([](auto& layer, auto&) { layer.views = nullptr; }), XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(projection_with([](auto& layer, auto&) { layer.space = XR_NULL_HANDLE; }), XR_ERROR_HANDLE_INVALID);
    EXPECT_EQ(projection_with([](auto&, auto& view) { view.type = XR_TYPE_VIEW; }), XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(projection_with([](auto&, auto& view) { view.fov.angleUp = 50; }), XR_ERROR_VALIDATION_FAILURE);

    const auto good = quad_of(swapchain, small_rect);
    const auto quad_with = [&](auto change) {
        auto quad = good;
        change(quad);
        return frame({&quad});
    };
    EXPECT_EQ(quad_with([](auto& quad) { quad.type = XR_TYPE_COMPOSITION_LAYER_CUBE_KHR; }), XR_ERROR_LAYER_INVALID);
    EXPECT_EQ(quad_with([](auto& quad) { quad.space = XR_NULL_HANDLE; }), XR_ERROR_HANDLE_INVALID);
    EXPECT_EQ(quad_with([](auto& quad) { quad.size.height = -1; }), XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(quad_with([](auto& quad) { quad.size.width = NAN; }), XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(quad_with([](auto& quad) { quad.eyeVisibility = XR_EYE_VISIBILITY_MAX_ENUM; }),
              XR_ERROR_VALIDATION_FAILURE);
    EXPECT_EQ(frame({nullptr}), XR_ERROR_LAYER_INVALID);

    const Projection projection(*this, swapchain, small_rect);
    EXPECT_EQ(frame(Layers(17, &good)), XR_ERROR_LAYER_LIMIT_EXCEEDED);
    EXPECT_EQ(frame(Layers(16, &projection.layer)), XR_SUCCESS);
}

}  // namespace
}  // namespace vitrine::test
