#include "xr/xr_program.hpp"

#include <numbers>

namespace vitrine::test {

XrClient::XrClient(const Server& server, const char* extension, Environment settings) {
    settings.merge(server.environment());
    settings.insert({{"XR_RUNTIME_JSON", build_path("src/xr/vitrine/openxr_vitrine.json")},
                     {"DISPLAY", ""},
                     {"WAYLAND_DISPLAY", ""}});
    for (const auto& [name, value] : settings) variables_.emplace_front(name, value);
    const XrInstanceCreateInfo info{.type = XR_TYPE_INSTANCE_CREATE_INFO,
                                    .applicationInfo = {"test", 0, "", 0, XR_MAKE_VERSION(1, 0, 0)},
                                    .enabledExtensionCount = 1,
                                    .enabledExtensionNames = &extension};
    MUST_XR(xrCreateInstance(&info, &instance));
    const XrSystemGetInfo wanted{XR_TYPE_SYSTEM_GET_INFO, nullptr, XR_FORM_FACTOR_HEAD_MOUNTED_DISPLAY};
    MUST_XR(xrGetSystem(instance, &wanted, &system));
}

PFN_xrVoidFunction XrClient::command(const char* name) const {
    PFN_xrVoidFunction function = nullptr;
    xrGetInstanceProcAddr(instance, name, &function);
    return function;
}

XrResult XrClient::create_session(const XrGraphicsBindingVulkanKHR& binding) {
    const XrSessionCreateInfo info{XR_TYPE_SESSION_CREATE_INFO, &binding, 0, system};
    return xrCreateSession(instance, &info, &session);
}

XrResult XrClient::begin(XrViewConfigurationType type) const {
    const XrSessionBeginInfo info{XR_TYPE_SESSION_BEGIN_INFO, nullptr, type};
    return xrBeginSession(session, &info);
}

std::vector<XrSessionState> XrClient::states() const {
    std::vector<XrSessionState> entered;
    for (;;) {
        XrEventDataBuffer event{XR_TYPE_EVENT_DATA_BUFFER};
        if (xrPollEvent(instance, &event) != XR_SUCCESS) return entered;
        EXPECT_EQ(event.type, XR_TYPE_EVENT_DATA_SESSION_STATE_CHANGED);
        entered.push_back(reinterpret_cast<const XrEventDataSessionStateChanged*>(&event)->state);
    }
}

XrSpace XrClient::space(XrReferenceSpaceType type, XrPosef pose) const {
    const XrReferenceSpaceCreateInfo info{XR_TYPE_REFERENCE_SPACE_CREATE_INFO, nullptr, type, pose};
    XrSpace made = XR_NULL_HANDLE;
    MUST_XR(xrCreateReferenceSpace(session, &info, &made));
    return made;
}

XrPath XrClient::path(const char* text) const {
    XrPath found = XR_NULL_PATH;
    MUST_XR(xrStringToPath(instance, text, &found));
    return found;
}

XrResult XrClient::end_frame(const Layers& layers) const {
    const XrFrameEndInfo info{XR_TYPE_FRAME_END_INFO,
                              nullptr,
                              frame_state.predictedDisplayTime,
                              XR_ENVIRONMENT_BLEND_MODE_OPAQUE,
                              static_cast<std::uint32_t>(layers.size()),
                              reinterpret_cast<const XrCompositionLayerBaseHeader* const*>(layers.data())};
    return xrEndFrame(session, &info);
}

XrResult XrClient::frame(const Layers& layers) {
    if (const XrResult waited = wait_frame(); XR_FAILED(waited)) return waited;
    if (const XrResult begun = xrBeginFrame(session, nullptr); XR_FAILED(begun)) return begun;
    return end_frame(layers);
}

XrProgram::XrProgram(const Server& server, Environment settings)
    : XrClient(server, XR_KHR_VULKAN_ENABLE_EXTENSION_NAME, std::move(settings)) {
    XrGraphicsRequirementsVulkanKHR requirements{XR_TYPE_GRAPHICS_REQUIREMENTS_VULKAN_KHR};
    MUST_XR(XR_CALL(*this, xrGetVulkanGraphicsRequirementsKHR)(instance, system, &requirements));
    MUST_XR(create_session(binding_for(vulkan)));
}

XrProgram::~XrProgram() {
    EXPECT_EQ(xrDestroySession(session), XR_SUCCESS);
    vulkan.close();
    EXPECT_EQ(vulkan.complaints(), "");
}

XrSwapchain XrProgram::create_swapchain(const XrSwapchainCreateInfo& info) const {
    XrSwapchain swapchain = XR_NULL_HANDLE;
    MUST_XR(xrCreateSwapchain(session, &info, &swapchain));
    return swapchain;
}

XrSwapchain XrProgram::swapchain_of(const std::vector<Picture>& pictures) {
    const auto info = colour_swapchain(pictures.at(0).extent, static_cast<std::uint32_t>(pictures.size()));
    XrSwapchain swapchain = create_swapchain(info);
    redraw(swapchain, pictures);
    return swapchain;
}

void XrProgram::redraw(XrSwapchain swapchain, const std::vector<Picture>& pictures) {
    redraw(swapchain, [&](VkImage image) {
        for (std::uint32_t layer = 0; layer < pictures.size(); ++layer) draw(vulkan, image, layer, pictures[layer]);
    });
}

void XrProgram::redraw(XrSwapchain swapchain, const std::function<void(VkImage)>& draw_into) {
    std::vector<XrSwapchainImageVulkanKHR> images(16, {XR_TYPE_SWAPCHAIN_IMAGE_VULKAN_KHR});
    std::uint32_t count = 0;
    std::uint32_t index = 0;
    const XrSwapchainImageWaitInfo wait{XR_TYPE_SWAPCHAIN_IMAGE_WAIT_INFO, nullptr, XR_NO_DURATION};
    MUST_XR(
        xrEnumerateSwapchainImages(swapchain, 16, &count, reinterpret_cast<XrSwapchainImageBaseHeader*>(&images[0])));
    MUST_XR(xrAcquireSwapchainImage(swapchain, nullptr, &index));
    MUST_XR(xrWaitSwapchainImage(swapchain, &wait));
    draw_into(images[index].image);
    MUST_XR(xrReleaseSwapchainImage(swapchain, nullptr));
}

std::string XrProgram::presents(Server& server, const Layers& layers, const Picture& wanted, std::int32_t x) {
    std::string differs;
    eventually([&] {
        MUST_XR(frame(layers));
        Rect rect = rect_of(wanted.extent);
        rect.x = x;
        differs = difference(server.screenshot().part(rect), wanted, 1);
        return differs.empty();
    });
    return differs;
}

Projection::Projection(const XrClient& client, XrSwapchain swapchain, XrRect2Di rect, std::uint32_t view_count)
    : layer{XR_TYPE_COMPOSITION_LAYER_PROJECTION,        nullptr,    0,
            client.space(XR_REFERENCE_SPACE_TYPE_LOCAL), view_count, views.data()} {
    constexpr float half = 50 * std::numbers::pi_v<float> / 180;
    constexpr XrFovf fov{-half, half, half, -half};
    for (std::uint32_t view = 0; view < view_count; ++view) {
        views[view] = {XR_TYPE_COMPOSITION_LAYER_PROJECTION_VIEW, nullptr, identity_pose, fov, {swapchain, rect, view}};
    }
}

}  // namespace vitrine::test
