#include <csignal>
#include <filesystem>

#include "library/desktop.hpp"

namespace vitrine::test {
namespace {

/// Draws until the screen has a rectangle of that colour and size.
bool comes_to_show(cpp::Presenter& presenter, Server& server, std::uint32_t colour, Extent extent) {
    return eventually([&] {
        const vitrine_frame frame = show(presenter, colour);
        return Extent{frame.extent.width, frame.extent.height} == extent &&
               area_of(server.screenshot(), colour) == extent;
    });
}

/// A presenter that finds the server by the environment, on a device under validation.
class OwnOutput : public testing::TestWithParam<std::string> {
protected:
    void TearDown() override {
        client.close();
        EXPECT_EQ(client.complaints(), "");
        if (HasFailure()) std::cout << client.log();
    }

    Client client{{}};
};
INSTANTIATE_TEST_SUITE_P(, OwnOutput, testing::Values("sway", "xvfb"), [](const auto& info) { return info.param; });

TEST_P(OwnOutput, FollowsEachResize) {
    Server& server = shared_server(GetParam());
    const Desktop desktop(server.environment());
    cpp::Presenter presenter({.queue = client.queue, .title = "Vitrine \u2713", .extent = {200, 100}});
    std::uint64_t generation = show(presenter, red).generation;
    ASSERT_TRUE(eventually([&] { return show(presenter, red), !area_of(server.screenshot(), red).empty(); }));
    for (const auto& [extent, colour] : {std::pair(Extent{333, 211}, green), std::pair(Extent{150, 301}, blue)}) {
        resize_only_window(server, extent);
        EXPECT_TRUE(comes_to_show(presenter, server, colour, extent));
        const std::uint64_t before = std::exchange(generation, show(presenter, colour).generation);
        EXPECT_GT(generation, before);
        EXPECT_EQ(show(presenter, colour).generation, generation);
    }
}

TEST_P(OwnOutput, EndsForGoodOnceTheUserClosesIt) {
    Server& server = shared_server(GetParam());
    const Desktop desktop(server.environment());
    cpp::Presenter presenter({.queue = client.queue});
    ASSERT_TRUE(comes_to_show(presenter, server, red, server.screenshot().extent));
    close_only_window(server);
    EXPECT_TRUE(eventually([&] {
        if (presenter.begin(scaled(10s))) presenter.end();
        return presenter.closed();
    }));
    vitrine_frame frame{sizeof frame};
    EXPECT_EQ(vitrine_presenter_begin(presenter.get(), UINT64_MAX, &frame), VK_ERROR_SURFACE_LOST_KHR);
}

TEST_P(OwnOutput, WaitsForAServerAndRidesOutItsRestarts) {
    // A compositor comes back under the same name. A dead X server's number may go to someone else's, so
    // DISPLAY then names none.
    const bool x11 = GetParam() == "xvfb";
    const TemporaryDirectory directory;
    const std::string socket = directory / "wayland";
    const Desktop no_server({{x11 ? "DISPLAY" : "WAYLAND_DISPLAY", x11 ? "none" : socket}});
    cpp::Presenter presenter({.queue = client.queue});
    EXPECT_GE(time_of([&] { EXPECT_FALSE(presenter.begin(50ms)); }), 50ms);
    EXPECT_THAT(client.log(), HasSubstr("waiting for an output: cannot connect"));

    std::optional<Usage> after_first;
    for (const std::uint32_t colour : {red, green, blue}) {
        const std::unique_ptr<Server> server = start_server(GetParam());
        {
            const Desktop desktop(x11 ? server->environment() : Environment());
            std::filesystem::remove(socket);
            if (!x11) std::filesystem::create_symlink(server->environment().at("WAYLAND_DISPLAY"), socket);
            EXPECT_TRUE(comes_to_show(presenter, *server, colour, server->screenshot().extent));
        }
        // Once in the middle of a frame, and otherwise between two.
        const bool mid_frame = colour == green && presenter.begin(scaled(10s));
        server->process()->signal(x11 ? SIGTERM : SIGKILL);
        server->process()->wait();
        if (mid_frame) presenter.end();
        EXPECT_TRUE(eventually([&] {
            if (presenter.begin(10ms)) presenter.end();
            return presenter.vulkan().swapchain == VK_NULL_HANDLE;
        }));
        EXPECT_FALSE(presenter.closed());
        const Usage usage = usage_of(getpid());
        if (!after_first) after_first = usage;
        EXPECT_EQ(usage.fds, after_first->fds);
        EXPECT_EQ(usage.shared_mappings, 0U);
    }
}

TEST(GivenSurface, FollowsAResizeAndIsNotReplacedOnceLost) {
    Stage stage;
    stage.open(shared_server("xvfb"), "shared");
    cpp::Presenter presenter({.queue = stage.client->queue, .surface = *stage.surface});
    EXPECT_TRUE(comes_to_show(presenter, *stage.server, red, stage.extent));
    stage.window->resize({321, 99});
    EXPECT_TRUE(comes_to_show(presenter, *stage.server, green, {321, 99}));

    stage.window->destroy();
    EXPECT_TRUE(eventually([&] {
        if (presenter.begin(scaled(10s))) presenter.end();
        return presenter.closed();
    }));
    EXPECT_THAT(stage.client->log(), HasSubstr("the X window was destroyed"));
}

TEST(GivenSurface, OnWaylandTakesEachSizeThatTheProgramGives) {
    Stage stage;
    stage.open(shared_server("sway"), "shared");
    cpp::Presenter presenter({.queue = stage.client->queue, .surface = *stage.surface, .extent = {200, 100}});
    EXPECT_TRUE(comes_to_show(presenter, *stage.server, red, {200, 100}));
    for (const auto& [extent, colour] : {std::pair(Extent{333, 211}, green), std::pair(Extent{150, 301}, blue)}) {
        // The frame that is begun still ends at the old size.
        const std::uint64_t before = show(presenter, red).generation;
        ASSERT_TRUE(presenter.begin(scaled(10s)));
        presenter.resize({extent.width, extent.height});
        presenter.end();
        EXPECT_EQ(show(presenter, colour).generation, before + 1);
        EXPECT_TRUE(comes_to_show(presenter, *stage.server, colour, extent));

        presenter.resize({extent.width, extent.height});
        EXPECT_EQ(show(presenter, colour).generation, before + 1);
    }
}

TEST(GivenSurface, OnX11KeepsTheWindowsSizeWhateverTheProgramGives) {
    Stage stage;
    stage.open(shared_server("xvfb"), "shared");
    cpp::Presenter presenter({.queue = stage.client->queue, .surface = *stage.surface});
    presenter.resize({50, 60});
    EXPECT_TRUE(comes_to_show(presenter, *stage.server, red, stage.extent));
}

TEST(GivenSurface, GetsOnlyTheDamage) {
    Stage stage;
    stage.open(shared_server("xvfb"), "shared");
    cpp::Presenter presenter({.queue = stage.client->queue, .surface = *stage.surface});
    for (int frame = 0; frame < 5; ++frame) show(presenter, red);
    vitrine_frame frame{sizeof frame};
    ASSERT_EQ(vitrine_presenter_begin(presenter.get(), UINT64_MAX, &frame), VK_SUCCESS);
    // Changing more than the damage shows how much was sent.
    clear(frame, green);
    const VkRectLayerKHR damage{{10, 20}, {30, 40}};
    presenter.end({&damage, 1});
    Picture wanted(stage.extent, red);
    wanted.fill({10, 20, 30, 40}, green);
    EXPECT_EQ(stage.shows(wanted), "");
}

}  // namespace
}  // namespace vitrine::test
