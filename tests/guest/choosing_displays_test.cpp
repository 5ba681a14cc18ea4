// The display and mode settings, and presenters on several displays. For virtio with two screens.

#include <xf86drm.h>

#include <thread>

#include "guest/fake_kms.hpp"
#include "guest/on_display.hpp"
#include "library/desktop.hpp"

namespace vitrine::test {
namespace {

class ChoosingDisplays : public OnDisplay {
protected:
    ChoosingDisplays() {
        plug("Virtual-1", true);
        plug("Virtual-2", true);
    }

    static std::string head_shows(int head, const Picture& wanted) {
        return screen_shows(wanted, 0, [=] { return screendump(head); });
    }

    std::vector<VkDisplayModePropertiesKHR> modes_of(VkDisplayKHR display) {
        return list_of<VkDisplayModePropertiesKHR>(CALL(*client, vkGetDisplayModePropertiesKHR), client->physical,
                                                   display);
    }

    static constexpr Extent vga{640, 480};
    static constexpr Extent svga{800, 600};
};

TEST_F(ChoosingDisplays, AProgramThatTakesTheFirstOfEverythingGetsTheChosenDisplayAndMode) {
    connect({{"VITRINE_DISPLAY", "Virtual-2"}, {"VITRINE_MODE", "800x600@60"}});
    ASSERT_EQ(displays().size(), 1U);
    EXPECT_THAT(displays()[0].displayName, testing::StartsWith("Virtual-2"));
    EXPECT_EQ(displays()[0].physicalResolution.width, svga.width);
    EXPECT_EQ(modes_of(displays()[0].display).size(), 1U);
    VkDisplaySurfaceCreateInfoKHR info = whole_display(*client, {});
    EXPECT_NE(std::exchange(info.planeIndex, 0), 0U);
    const TestSurface surface = surface_for(info);
    Chain swapchain(*client, surface, {svga, 2});
    ASSERT_EQ(swapchain.show(pattern(svga, 1)), VK_SUCCESS);
    EXPECT_EQ(head_shows(1, pattern(svga, 1)), "");
}

TEST_F(ChoosingDisplays, UnmodifiedVkmarkRunsOnADisplayAndModeFromInfosJson) {
    Process names(
        {"bash", "-o", "pipefail", "-c", R"("$0" info --json | python3 -S -c "$1")", build_path("src/cli/vitrine"), R"(
import json, sys
(card,) = json.load(sys.stdin)["cards"]
display = card["displays"][1]
assert card["driver"] == "virtio_gpu" and card["problem"] is None and display["connected"]
print(display["name"], next(mode["name"] for mode in display["modes"] if mode["width"] == 800), end=""))"});
    ASSERT_EQ(names.wait(), 0) << names.output();
    const std::string both = names.output();
    Process program({build_path("src/cli/vitrine"), "run", "--display", both.substr(0, both.find(' ')), "--mode",
                     both.substr(both.find(' ') + 1), "--", "vkmark", "--winsys", "display", "-b",
                     "clear:color=1,0,1,1:duration=600"});
    EXPECT_EQ(head_shows(1, Picture(svga, 0xffff00ff)), "") << both << program.output();
}

TEST_F(ChoosingDisplays, AWrongValueIsAnsweredWithTheRightOnes) {
    plug("Virtual-2", false);
    connect({{"VITRINE_DISPLAY", "HDMI-A-1"}, {"VITRINE_MODE", "800x600@33"}});
    EXPECT_TRUE(displays().empty());
    EXPECT_THAT(client->log(),
                HasSubstr("there is no display 'HDMI-A-1'; connected: Virtual-1; not connected: Virtual-2"));
    must(vitrine_set(client->instance, "display", "auto"), "vitrine_set");
    ASSERT_EQ(displays().size(), 1U);
    const std::vector<VkDisplayModePropertiesKHR> modes = modes_of(displays()[0].display);
    EXPECT_EQ(modes.at(0).parameters.visibleRegion.width, vga.width);
    EXPECT_THAT(client->log(), HasSubstr("mode 800x600@33 is ignored, since Virtual-1 lacks it; use one of: 640x480@"));
    for (const VkDisplayModePropertiesKHR& mode : modes) {
        const VkExtent2D extent = mode.parameters.visibleRegion;
        EXPECT_THAT(client->log(), HasSubstr(std::to_string(extent.width) + "x" + std::to_string(extent.height) + "@"));
    }
}

TEST_F(ChoosingDisplays, AWrongVariableIsReportedThoughTheLogIsOff) {
    const ScopedVariable wrong("VITRINE_DISPLAY", "DP-7");
    cpp::Presenter presenter({.get_instance_proc_addr = vkGetInstanceProcAddr});
    testing::internal::CaptureStderr();
    EXPECT_FALSE(presenter.begin(0s));
    EXPECT_THAT(testing::internal::GetCapturedStderr(), HasSubstr("no display 'DP-7'; connected: Virtual-1 Virtual-2"));
}

TEST_F(ChoosingDisplays, TwoPresentersShareOneDeviceAndEachReturnsToItsOwnDisplay) {
    cpp::Presenter second({.get_instance_proc_addr = vkGetInstanceProcAddr, .display = "Virtual-2", .mode = "800x600"});
    cpp::Presenter first({.queue = second.vulkan().queue, .display = "Virtual-1", .mode = "640x480"});
    show(second, blue);
    show(first, red);
    EXPECT_EQ(head_shows(0, Picture(vga, red)), "");
    EXPECT_EQ(head_shows(1, Picture(svga, blue)), "");

    plug("Virtual-1", false);
    EXPECT_TRUE(eventually([&] {
        if (first.begin(0s)) first.end();
        return first.vulkan().swapchain == VK_NULL_HANDLE;
    }));
    show(second, green);
    EXPECT_EQ(head_shows(1, Picture(svga, green)), "");
    plug("Virtual-1", true);
    show(first, blue);
    EXPECT_EQ(head_shows(0, Picture(vga, blue)), "");
    EXPECT_EQ(head_shows(1, Picture(svga, green)), "");
}

// Turning a CRTC off and probing a connector each take a real driver several refreshes.
TEST_F(ChoosingDisplays, EveryFrameOfOneDisplayIsFlippedWhileAnotherIsTurnedOffAndWaitedFor) {
    FakeKms kms;
    std::atomic<bool> turning_off = false;
    std::atomic<bool> may_end = false;
    kms.check = [&](const FakeKms::Commit& commit) {
        if (!commit.sets("ACTIVE", 0) || turning_off.exchange(true)) return 0;
        EXPECT_TRUE(eventually([&] { return may_end.load(); }));
        return 0;
    };
    cpp::Presenter stays({.get_instance_proc_addr = vkGetInstanceProcAddr, .display = "Virtual-1", .mode = "640x480"});
    cpp::Presenter goes({.queue = stays.vulkan().queue, .display = "Virtual-2", .mode = "640x480"});
    const auto expect_a_flip_for_each_frame = [&] {
        const std::size_t before = kms.commits().size();
        for (int frame = 0; frame < 8; ++frame) show(stays, red);
        EXPECT_TRUE(eventually([&] { return kms.commits().size() >= before + 8; }));
        const std::vector<FakeKms::Commit> commits = kms.commits();
        EXPECT_EQ(commits.size(), before + 8);
        for (const FakeKms::Commit& commit : std::span(commits).subspan(before))
            EXPECT_EQ(commit.flags, std::uint32_t{DRM_MODE_PAGE_FLIP_EVENT | DRM_MODE_ATOMIC_NONBLOCK});
    };
    show(stays, green);
    show(goes, blue);
    ASSERT_EQ(head_shows(0, Picture(vga, green)), "");
    ASSERT_EQ(head_shows(1, Picture(vga, blue)), "");

    plug("Virtual-2", false);
    {
        const std::jthread other([&] {
            do {
                if (goes.begin(0s)) goes.end();
                std::this_thread::sleep_for(10ms);
            } while (goes.vulkan().swapchain != VK_NULL_HANDLE);
        });
        EXPECT_TRUE(eventually([&] { return turning_off.load(); }));
        expect_a_flip_for_each_frame();
        may_end = true;
    }
    // A scan after the last hotplug event is the last to probe.
    EXPECT_TRUE(eventually([&] {
        const int probes = kms.probes();
        EXPECT_FALSE(goes.begin(450ms));
        return kms.probes() == probes;
    }));
    expect_a_flip_for_each_frame();
}

TEST_F(ChoosingDisplays, APresenterTurnsOnlyItsOwnDisplayOffAndKeepsItOffAfterAReplug) {
    const auto active_crtcs = [] {
        const std::string state = read_file("/sys/kernel/debug/dri/0/state");
        int count = 0;
        for (auto at = state.find("\tactive=1"); at != std::string::npos; at = state.find("\tactive=1", at + 1))
            ++count;
        return count;
    };
    cpp::Presenter other({.get_instance_proc_addr = vkGetInstanceProcAddr, .display = "Virtual-1", .mode = "640x480"});
    cpp::Presenter sleeper({.queue = other.vulkan().queue, .display = "Virtual-2", .mode = "640x480"});
    show(other, red);
    const std::uint64_t generation = show(sleeper, green).generation;
    ASSERT_EQ(head_shows(0, Picture(vga, red)), "");
    ASSERT_EQ(head_shows(1, Picture(vga, green)), "");
    ASSERT_EQ(active_crtcs(), 2);
    sleeper.set_power(false);
    for (int frame = 0; frame < 5; ++frame) show(sleeper, green);
    EXPECT_EQ(active_crtcs(), 1);

    plug("Virtual-2", false);
    EXPECT_TRUE(eventually([&] {
        if (sleeper.begin(0s)) sleeper.end();
        return sleeper.vulkan().swapchain == VK_NULL_HANDLE;
    }));
    plug("Virtual-2", true);
    for (int frame = 0; frame < 5; ++frame) EXPECT_GT(show(sleeper, blue).generation, generation);
    EXPECT_EQ(active_crtcs(), 1);
    sleeper.set_power(true);
    EXPECT_EQ(head_shows(1, Picture(vga, blue)), "") << "the newest frame returns by itself";
    EXPECT_EQ(head_shows(0, Picture(vga, red)), "");
}

}  // namespace
}  // namespace vitrine::test
