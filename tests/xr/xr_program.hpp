#pragma once

#include "xr/drawing.hpp"

namespace vitrine::test {

inline constexpr XrPosef identity_pose{{0, 0, 0, 1}, {}};
inline constexpr auto stereo = XR_VIEW_CONFIGURATION_TYPE_PRIMARY_STEREO;
inline constexpr std::uint32_t red = 0xffff0000;
inline constexpr std::uint32_t blue = 0xff0000ff;
inline constexpr XrRect2Di small_rect{{0, 0}, {8, 8}};

/// Composition layers of any type, the bottom one first.
using Layers = std::vector<const void*>;

/// An XrInstance of the built runtime, through Khronos's loader, that sees only `server`.
class XrClient {
public:
    XrClient(const Server& server, const char* extension, Environment settings = {});
    ~XrClient() { xrDestroyInstance(instance); }
    XrClient(const XrClient&) = delete;
    XrClient& operator=(const XrClient&) = delete;

    [[nodiscard]] PFN_xrVoidFunction command(const char* name) const;
    XrResult create_session(const XrGraphicsBindingVulkanKHR& binding);
    XrResult begin(XrViewConfigurationType type = stereo) const;
    /// The states that the session has entered since the last call.
    [[nodiscard]] std::vector<XrSessionState> states() const;
    [[nodiscard]] XrSpace space(XrReferenceSpaceType type, XrPosef pose = identity_pose) const;
    [[nodiscard]] XrPath path(const char* text) const;

    XrResult wait_frame() { return xrWaitFrame(session, nullptr, &frame_state); }
    XrResult end_frame(const Layers& layers = {}) const;
    /// Waits, begins and ends. Returns the last result.
    XrResult frame(const Layers& layers = {});

    XrInstance instance = XR_NULL_HANDLE;
    XrSystemId system = XR_NULL_SYSTEM_ID;
    XrSession session = XR_NULL_HANDLE;
    XrFrameState frame_state{XR_TYPE_FRAME_STATE};

private:
    std::list<ScopedVariable> variables_;
};
#define XR_CALL(client, name) reinterpret_cast<PFN_##name>((client).command(#name))

/// A session by XR_KHR_vulkan_enable. It fails a test that leaves a message from Vulkan's validation layer.
class XrProgram : public XrClient {
public:
    explicit XrProgram(const Server& server, Environment settings = {});
    ~XrProgram();

    [[nodiscard]] XrSwapchain create_swapchain(const XrSwapchainCreateInfo& info) const;
    /// A swapchain with a picture in each layer of its released image.
    XrSwapchain swapchain_of(const std::vector<Picture>& pictures);
    void redraw(XrSwapchain swapchain, const std::vector<Picture>& pictures);
    void redraw(XrSwapchain swapchain, const std::function<void(VkImage)>& draw_into);
    /// Submits frames until the screen is `wanted`, from its top and from column `x`. Empty, or else what differs.
    std::string presents(Server& server, const Layers& layers, const Picture& wanted, std::int32_t x = 0);

    Client vulkan{{.via = Client::Via::none}};
};

/// A projection layer that fills view 0 with array layer 0, and so on.
struct Projection {
    Projection(const XrClient& client, XrSwapchain swapchain, XrRect2Di rect, std::uint32_t view_count = 2);
    Projection(const Projection&) = delete;
    Projection& operator=(const Projection&) = delete;

    std::array<XrCompositionLayerProjectionView, 2> views{};
    XrCompositionLayerProjection layer;
};

}  // namespace vitrine::test
