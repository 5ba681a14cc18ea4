#include "harness/kms_server.hpp"

#include <fcntl.h>
#include <xf86drm.h>

#include <filesystem>
#include <thread>

#include "drm/drm_buffer.hpp"
#include "drm/drm_commit.hpp"
#include "harness/test_driver.hpp"

namespace vitrine::test {

namespace fs = std::filesystem;

namespace {

class Monitor {
public:
    Monitor() {
        for (const auto& entry : fs::directory_iterator("/dev")) {
            if (entry.path().filename().string().starts_with("vport"))
                port_.reset(open(entry.path().c_str(), O_RDWR | O_CLOEXEC));
        }
        if (!port_) throw std::runtime_error("KMS tests run only in the guest; see scripts/guest");
        // An earlier program may have done this already, which QEMU then calls an error.
        ask(R"({"execute": "qmp_capabilities"})");
    }

    std::string ask(const std::string& request) {
        if (write(port_.get(), request.data(), request.size()) < 0) throw std::runtime_error("cannot write to QEMU");
        std::string line;
        for (char letter = 0; read(port_.get(), &letter, 1) == 1; line += letter) {
            if (letter != '\n') continue;
            if (line.find("\"return\"") != std::string::npos || line.find("\"error\"") != std::string::npos)
                return line;
            line.clear();
        }
        throw std::runtime_error("QEMU did not answer");
    }

private:
    UniqueFd port_;
};

Monitor& qemu_monitor() {
    static Monitor monitor;
    return monitor;
}

/// The whole display, in a custom mode of the window's size.
class KmsWindow final : public TestWindow {
public:
    explicit KmsWindow(Extent extent) : extent_(extent) {}

    VkResult create_surface(Client& client, VkSurfaceKHR* surface) override {
        const VkDisplaySurfaceCreateInfoKHR info = whole_display(client, extent_);
        return CALL(client, vkCreateDisplayPlaneSurfaceKHR)(client.instance, &info, nullptr, surface);
    }

    Picture capture(Extent /*extent*/) override { return kms_screenshot(); }

private:
    Extent extent_;
};

class KmsServer final : public Server {
public:
    std::unique_ptr<TestWindow> open_window(Extent extent) override { return std::make_unique<KmsWindow>(extent); }
    [[nodiscard]] Environment environment() const override { return {{"VITRINE_OUTPUT", "kms"}}; }
    Picture screenshot() override { return kms_screenshot(); }
};

}  // namespace

Picture screendump(int head) {
    const std::string answer = qemu_monitor().ask(
        R"({"execute": "screendump", "arguments": {"device": "screen", "head": )" + std::to_string(head) +
        R"(, "filename": ")" + std::getenv("GUEST_EXCHANGE_ON_HOST") + R"(/screen.ppm"}})");
    return answer.find("\"error\"") == std::string::npos ? read_ppm("/exchange/screen.ppm") : Picture();
}

void press_keys(const std::vector<std::string>& keys) {
    std::string list;
    for (const std::string& key : keys)
        list.append(list.empty() ? "" : ", ").append(R"({"type": "qcode", "data": ")").append(key).append("\"}");
    const std::string answer = qemu_monitor().ask(R"({"execute": "send-key", "arguments": {"keys": [)" + list + "]}}");
    if (answer.find("\"error\"") != std::string::npos) throw std::runtime_error("QEMU pressed no key: " + answer);
}

std::string card_with_driver(const std::string& driver) {
    for (int number = 0; number < 8; ++number) {
        const std::string name = read_file("/sys/kernel/debug/dri/" + std::to_string(number) + "/name");
        if (name.starts_with(driver)) return "/dev/dri/card" + std::to_string(number);
    }
    return {};
}

int own_master_fd(const std::string& path) {
    for (const auto& entry : fs::directory_iterator("/proc/self/fd")) {
        std::error_code gone;
        const int fd = std::stoi(entry.path().filename());
        if (fs::read_symlink(entry, gone) == path && drmIsMaster(fd) != 0) return fd;
    }
    return -1;
}

Picture write_back(int master_fd) {
    const int fd = master_fd;
    drmSetClientCap(fd, DRM_CLIENT_CAP_ATOMIC, 1);
    drmSetClientCap(fd, DRM_CLIENT_CAP_WRITEBACK_CONNECTORS, 1);
    const Unique<drmModeRes, drmModeFreeResources> resources(drmModeGetResources(fd));
    const Unique<drmModeCrtc, drmModeFreeCrtc> crtc(resources ? drmModeGetCrtc(fd, resources->crtcs[0]) : nullptr);
    if (!crtc || crtc->mode_valid == 0) return {};
    const DrmObject writeback(fd, resources->connectors[resources->count_connectors - 1], DRM_MODE_OBJECT_CONNECTOR);
    const DumbFramebuffer canvas(fd, extent_of(crtc->mode), fourcc("XR24"));

    int done = -1;
    // vkms cannot drive both connectors at once, so the display's steps aside for one frame.
    const DrmObject display(fd, resources->connectors[0], DRM_MODE_OBJECT_CONNECTOR);
    DrmCommit attach;
    attach.set(display, "CRTC_ID", 0);
    // It also writes each row where the topmost plane read it from, so an upright, clear plane goes on top.
    const Unique<drmModePlaneRes, drmModeFreePlaneResources> planes(drmModeGetPlaneResources(fd));
    const DrmObject top(fd, planes->planes[planes->count_planes - 1], DRM_MODE_OBJECT_PLANE);
    const DumbFramebuffer clear(fd, {16, 16}, fourcc("AR24"));
    attach.set(top, "FB_ID", clear.framebuffer->id());
    attach.set(top, "CRTC_ID", crtc->crtc_id);
    for (const char* name : {"SRC_W", "SRC_H", "CRTC_W", "CRTC_H"}) attach.set(top, name, *name == 'S' ? 16 << 16 : 16);
    attach.set(writeback, "CRTC_ID", crtc->crtc_id);
    attach.set(writeback, "WRITEBACK_FB_ID", canvas.framebuffer->id());
    attach.set(writeback, "WRITEBACK_OUT_FENCE_PTR", reinterpret_cast<std::uintptr_t>(&done));
    if (attach.submit(fd, DRM_MODE_ATOMIC_ALLOW_MODESET) != 0) return {};
    poll_one(UniqueFd(done).get(), POLLIN, Clock::now() + 250ms);
    DrmCommit detach;
    detach.set(top, "FB_ID", 0);
    detach.set(top, "CRTC_ID", 0);
    detach.set(writeback, "CRTC_ID", 0);
    detach.set(display, "CRTC_ID", crtc->crtc_id);
    if (detach.submit(fd, DRM_MODE_ATOMIC_ALLOW_MODESET) != 0) return {};

    Picture picture(canvas.pixels.extent);
    copy_pixels(canvas.pixels,
                {reinterpret_cast<std::byte*>(picture.pixels.data()), picture.extent, picture.extent.width * 4},
                Damage(rect_of(picture.extent)));
    return picture;
}

Picture kms_screenshot() {
    const std::string vkms = card_with_driver("vkms");
    return vkms.empty() ? screendump() : write_back(own_master_fd(vkms));
}

VkDisplaySurfaceCreateInfoKHR whole_display(Client& client, Extent extent, std::size_t display) {
    const TestDriver::Aside aside;
    const VkDisplayPropertiesKHR properties =
        list_of<VkDisplayPropertiesKHR>(CALL(client, vkGetPhysicalDeviceDisplayPropertiesKHR), client.physical)
            .at(display);
    VkDisplaySurfaceCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR,
                                       .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                       .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
                                       .imageExtent = {extent.width, extent.height}};
    if (extent.empty()) {
        const auto preferred = list_of<VkDisplayModePropertiesKHR>(CALL(client, vkGetDisplayModePropertiesKHR),
                                                                   client.physical, properties.display)
                                   .at(0);
        info.displayMode = preferred.displayMode;
        info.imageExtent = preferred.parameters.visibleRegion;
    } else {
        const VkDisplayModeCreateInfoKHR mode{
            VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR, nullptr, 0, {info.imageExtent, 60000}};
        must(CALL(client, vkCreateDisplayModeKHR)(client.physical, properties.display, &mode, nullptr,
                                                  &info.displayMode),
             "vkCreateDisplayModeKHR");
    }
    const std::size_t planes = list_of<VkDisplayPlanePropertiesKHR>(
                                   CALL(client, vkGetPhysicalDeviceDisplayPlanePropertiesKHR), client.physical)
                                   .size();
    for (; info.planeIndex < planes; ++info.planeIndex) {
        const auto displays = list_of<VkDisplayKHR>(CALL(client, vkGetDisplayPlaneSupportedDisplaysKHR),
                                                    client.physical, info.planeIndex);
        if (std::ranges::count(displays, properties.display) > 0) break;
    }
    return info;
}

std::unique_ptr<Server> start_kms_server() {
    return std::make_unique<KmsServer>();
}

}  // namespace vitrine::test
