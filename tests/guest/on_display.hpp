#pragma once

#include <fcntl.h>
#include <linux/vt.h>
#include <sys/ioctl.h>

#include <fstream>

#include "base/fd.hpp"
#include "harness/fixture.hpp"
#include "harness/kms_server.hpp"

namespace vitrine::test {

/// A client with the display extensions, and no surface yet. Suites are named for the devices that they need.
class OnDisplay : public testing::Test {
protected:
    ~OnDisplay() override { TestDriver::reset(); }

    void connect(const Environment& settings = {}) {
        client = std::make_unique<Client>(
            Client::Options{.validate = false,
                            .extensions = {"VK_KHR_display_swapchain", "VK_EXT_display_control",
                                           "VK_GOOGLE_display_timing", "VK_KHR_present_id", "VK_KHR_present_wait"},
                            .settings = settings});
    }

    std::vector<VkDisplayPropertiesKHR> displays() {
        return list_of<VkDisplayPropertiesKHR>(CALL(*client, vkGetPhysicalDeviceDisplayPropertiesKHR),
                                               client->physical);
    }

    TestSurface surface_for(const VkDisplaySurfaceCreateInfoKHR& info) {
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        must(CALL(*client, vkCreateDisplayPlaneSurfaceKHR)(client->instance, &info, nullptr, &surface),
             "vkCreateDisplayPlaneSurfaceKHR");
        return {*client, surface};
    }

    static std::string screen_shows(const Picture& wanted, int tolerance = 0,
                                    const std::function<Picture()>& camera = kms_screenshot) {
        std::string last;
        eventually([&] { return (last = difference(camera(), wanted, tolerance)).empty(); });
        return last;
    }

    /// Forces a connector of the first card on or off, and announces it as a real hotplug does.
    static void plug(const std::string& connector, bool in) {
        std::ofstream("/sys/class/drm/card0-" + connector + "/status") << (in ? "on" : "off");
        send_hotplug_event();
    }

    static void send_hotplug_event() { std::ofstream("/sys/class/drm/card0/uevent") << "change"; }

    /// The kernel's own account of every plane and CRTC.
    static std::string kernel_state() {
        return read_file("/sys/kernel/debug/dri/0/state") + read_file("/sys/kernel/debug/dri/1/state");
    }

    static bool becomes_active(int terminal) {
        return eventually(
            [&] { return read_file("/sys/class/tty/tty0/active") == "tty" + std::to_string(terminal) + "\n"; });
    }

    static void switch_to(int terminal) {
        const UniqueFd console(open("/dev/tty0", O_RDWR | O_CLOEXEC | O_NOCTTY));
        ioctl(console.get(), VT_ACTIVATE, terminal);
        EXPECT_TRUE(becomes_active(terminal));
    }

    static UniqueFd open_card() { return UniqueFd(open("/dev/dri/card0", O_RDWR | O_CLOEXEC)); }

    static constexpr Extent size{320, 200};
    std::unique_ptr<Client> client;
};

}  // namespace vitrine::test
