// In the guest, on Xorg.

#include <filesystem>

#include "guest/on_display.hpp"
#include "harness/x_server.hpp"
#include "platform/x11_xlib.hpp"

namespace vitrine::test {
namespace {

class RandrLease : public OnDisplay {};

TEST_F(RandrLease, TakesAnOutputFromXorgShowsFramesOnItAndGivesItBack) {
    // Xorg hears of a lease's end from udev. With no rules, that only passes the kernel's events on.
    std::filesystem::create_directories("/run/udev");
    const Process udev({"unshare", "--mount", "sh", "-c",
                        "mount -t tmpfs none /usr/lib/udev/rules.d && exec /usr/lib/systemd/systemd-udevd"});
    ASSERT_TRUE(eventually([] { return std::filesystem::exists("/run/udev/control"); })) << udev.output();
    const std::unique_ptr<Server> xorg = start_server("xorg");
    const std::shared_ptr<void> x(XOpenDisplay(xorg->environment().at("DISPLAY").c_str()), XCloseDisplay);
    xcb_connection_t* c = XGetXCBConnection(x.get());
    const auto resources = X_ASK(xcb_randr_get_screen_resources_current, c, screen_of(c).root);
    const xcb_randr_output_t output = *xcb_randr_get_screen_resources_current_outputs(resources.get());
    const auto belongs_to_x = [&] { return X_ASK(xcb_randr_get_output_info, c, output, 0)->num_crtcs > 0; };
    connect();

    VkDisplayKHR display = VK_NULL_HANDLE;
    ASSERT_EQ(CALL(*client, vkGetRandROutputDisplayEXT)(client->physical, x.get(), output, &display), VK_SUCCESS);
    ASSERT_EQ(display, displays().at(0).display);
    const auto acquire = [&] { return CALL(*client, vkAcquireXlibDisplayEXT)(client->physical, x.get(), display); };
    for (const std::uint32_t round : {1U, 2U}) {
        ASSERT_EQ(acquire(), VK_SUCCESS) << client->log();
        EXPECT_FALSE(belongs_to_x());
        EXPECT_EQ(acquire(), VK_ERROR_INITIALIZATION_FAILED);
        EXPECT_THAT(client->log(), HasSubstr("is leased already"));
        {
            const TestSurface surface = surface_for(whole_display(*client, size));
            Chain swapchain(*client, surface, {size, 2});
            for (int frame = 0; frame < 3; ++frame) ASSERT_EQ(swapchain.show(pattern(size, round)), VK_SUCCESS);
            EXPECT_EQ(screen_shows(pattern(size, round)), "");
        }
        ASSERT_EQ(CALL(*client, vkReleaseDisplayEXT)(client->physical, display), VK_SUCCESS);
        ASSERT_TRUE(eventually(belongs_to_x));
    }
}

}  // namespace
}  // namespace vitrine::test
