// What the program does on its own connection, and what it is offered there.

#include "platform/x11_stage.hpp"
#include "platform/x11_xlib.hpp"

namespace vitrine::test {
namespace {

class X11Connection : public OnX11 {
protected:
    [[nodiscard]] bool moves_to(const XWindow& moved, int x) const {
        const XConnection other = connect_to_x(server->environment().at("DISPLAY"));
        return eventually([&] { return X_ASK(xcb_get_geometry, other.get(), moved.id())->x == x; });
    }

    /// Makes a surface and a swapchain, and shows more frames than it has images, all under a grab.
    void present_under_a_grab(VkResult after_the_grab) const {
        const std::unique_ptr<TestWindow> opened = server->open_window(extent);
        auto& grabbing = static_cast<XWindow&>(*opened);
        xcb_connection_t* c = grabbing.connection();
        std::unique_ptr<xcb_connection_t, decltype(&xcb_ungrab_server)> grab(c, [](xcb_connection_t* held) {
            const xcb_void_cookie_t cookie = xcb_ungrab_server(held);
            round_trip(held);
            return cookie;
        });
        xcb_grab_server(c);
        ASSERT_TRUE(round_trip(c));
        const TestSurface grabbed(*client, grabbing);
        EXPECT_EQ(client->capabilities(grabbed).currentExtent.width, extent.width);
        auto swapchain = std::make_unique<Chain>(*client, grabbed, Chain::Options{extent, 2});
        for (std::uint32_t frame = 1; frame <= 5; ++frame) {
            swapchain->load(pattern(extent, frame));
            ASSERT_EQ(swapchain->frame(nullptr, 5000 * millisecond), VK_SUCCESS);
        }
        EXPECT_TRUE(eventually(
            [&] { return difference(read_drawable(c, grabbing.id(), extent), pattern(extent, 5)).empty(); }));

        grab.reset();
        EXPECT_TRUE(eventually([&] { return swapchain->frame() == after_the_grab; }));
        swapchain =
            std::make_unique<Chain>(*client, grabbed, Chain::Options{.extent = extent, .old = swapchain->handle});
        for (int frame = 0; frame < 5; ++frame) ASSERT_EQ(swapchain->show(pattern(extent, 6)), VK_SUCCESS);
        EXPECT_EQ(await_picture(grabbing, pattern(extent, 6)), "");
        // Only Vitrine's own connection hears of this.
        grabbing.resize({50, 50});
        EXPECT_TRUE(eventually([&] { return swapchain->frame() == VK_SUBOPTIMAL_KHR; }));
        EXPECT_TRUE(grabbing.undisturbed());
        EXPECT_THAT(client->log(), Not(HasSubstr("the driver's own WSI")));
    }
};

TEST_F(X11Connection, PresentFlushesTheProgramsRequests) {
    open_on("xvfb");
    const auto swapchain = chain();
    const int x = 17;
    xcb_configure_window(x_window().connection(), x_window().id(), XCB_CONFIG_WINDOW_X, &x);
    ASSERT_EQ(swapchain->frame(), VK_SUCCESS);
    EXPECT_TRUE(moves_to(x_window(), x));
}

TEST_F(X11Connection, PresentFlushesXlibsBufferToo) {
    open_on("xvfb");
    const std::string name = server->environment().at("DISPLAY");
    const std::shared_ptr<void> display(XOpenDisplay(name.c_str()), XCloseDisplay);
    XWindow of_xlib({display, XGetXCBConnection(display.get())}, name, extent);
    const TestSurface on_xlib(*client, of_xlib);
    Chain swapchain(*client, on_xlib, {extent});
    for (const int x : {17, 29}) {
        XMoveWindow(display.get(), of_xlib.id(), x, 0);
        ASSERT_EQ(swapchain.frame(), VK_SUCCESS);
        EXPECT_TRUE(moves_to(of_xlib, x));
    }
}

TEST_F(X11Connection, TheProgramsGrabHoldsNoFrameUp) {
    open_on("xvfb");
    // A grab would set Vitrine's connection aside if it had a request waiting. Its last is this frame.
    const auto swapchain = chain();
    ASSERT_EQ(swapchain->show(pattern(extent, 1)), VK_SUCCESS);
    ASSERT_EQ(shows(pattern(extent, 1)), "");
    present_under_a_grab(VK_SUCCESS);
    EXPECT_THAT(client->log(), Not(HasSubstr("server grab")));
}

TEST_F(X11Connection, AFirstSurfaceWorksUnderTheProgramsGrabAndGetsItsOwnConnectionAfter) {
    open_on("xvfb");
    surface.reset();
    present_under_a_grab(VK_SUBOPTIMAL_KHR);
}

TEST_F(X11Connection, ASurfaceWorksUnderTheProgramsGrabWithoutXtest) {
    open_on_fake({.hidden_extensions = {"XTEST"}});
    present_under_a_grab(VK_SUBOPTIMAL_KHR);
}

TEST_F(X11Connection, AServerThatLeasesNothingGivesNoDisplayAndSaysWhy) {
    open_on("xvfb");
    const std::shared_ptr<void> display(XOpenDisplay(server->environment().at("DISPLAY").c_str()), XCloseDisplay);
    xcb_connection_t* c = XGetXCBConnection(display.get());
    const auto resources = X_ASK(xcb_randr_get_screen_resources_current, c, screen_of(c).root);
    const auto get = CALL(*client, vkGetRandROutputDisplayEXT);
    for (const xcb_randr_output_t output : {*xcb_randr_get_screen_resources_current_outputs(resources.get()), 12345U}) {
        auto* found = reinterpret_cast<VkDisplayKHR>(c);
        EXPECT_EQ(get(client->physical, display.get(), output, &found), VK_SUCCESS);
        EXPECT_EQ(found, VK_NULL_HANDLE);
    }
    const auto acquire = CALL(*client, vkAcquireXlibDisplayEXT);
    EXPECT_EQ(acquire(client->physical, display.get(), VK_NULL_HANDLE), VK_ERROR_INITIALIZATION_FAILED);
    EXPECT_THAT(client->log(), HasSubstr("no RandR output of this X server"));
}

class X11Resize : public OnX11 {
protected:
    /// What twelve frames return, if the program heeds none of it.
    static std::vector<VkResult> results_of(Chain& swapchain) {
        std::vector<VkResult> results(12);
        std::ranges::generate(results, [&] { return swapchain.frame(); });
        return results;
    }

    void resize(Extent size) const {
        window->resize(size);
        ASSERT_EQ(client->capabilities(*surface).currentExtent.width, size.width);
    }
};

TEST_F(X11Resize, ThatIsIgnoredForThreeFramesMakesTheSwapchainOutOfDate) {
    open_on("xvfb", {{"VITRINE_STRICT", "off"}});
    auto swapchain = chain();
    resize({300, 200});
    std::vector<VkResult> wanted(3, VK_SUBOPTIMAL_KHR);
    wanted.resize(12, VK_ERROR_OUT_OF_DATE_KHR);
    EXPECT_EQ(results_of(*swapchain), wanted);
    EXPECT_THAT(client->log(), HasSubstr("the program ignored VK_SUBOPTIMAL_KHR"));
    swapchain = chain({.extent = {300, 200}, .old = swapchain->handle});
    EXPECT_THAT(results_of(*swapchain), testing::Each(VK_SUCCESS));
}

TEST_F(X11Resize, StaysSuboptimalUnderStrict) {
    open_on("xvfb", {{"VITRINE_STRICT", "on"}});
    const auto swapchain = chain();
    resize({300, 200});
    EXPECT_THAT(results_of(*swapchain), testing::Each(VK_SUBOPTIMAL_KHR));
}

TEST_F(X11Resize, CostsNoFrameIfItIsUndoneOrTheProgramChoseAnotherSize) {
    open_on("xvfb", {{"VITRINE_STRICT", "off"}});
    auto swapchain = chain();
    resize({300, 200});
    resize(extent);
    EXPECT_THAT(results_of(*swapchain), testing::Each(VK_SUBOPTIMAL_KHR));
    swapchain = chain({.extent = {64, 64}, .old = swapchain->handle});
    EXPECT_THAT(results_of(*swapchain), testing::Each(VK_SUBOPTIMAL_KHR));
}

TEST(X11Formats, EachThatTheDriversOwnWsiOffersIsOfferedAndShownRight) {
    for (const char* name : {"xvfb", "xvfb-16", "xvfb-30"}) {
        Stage stage;
        stage.open(shared_server(name), "shared", {.validate = false});
        Client driver({.via = Client::Via::none, .validate = false});
        const std::string display = stage.server->environment().at("DISPLAY");
        for (const int depth : {0, 32}) {
            XWindow window(connect_to_x(display), display, stage.extent, static_cast<std::uint8_t>(depth));
            const TestSurface ours(*stage.client, window);
            const std::vector<VkSurfaceFormatKHR> theirs = driver.formats(TestSurface(driver, window));
            // Mesa 22 has no format for depth 16.
            EXPECT_TRUE(!theirs.empty() || stage.server->rounding() > 0);
            std::uint32_t seed = 0;
            for (const VkSurfaceFormatKHR format : theirs) {
                SCOPED_TRACE(std::string(name) + ", depth " + std::to_string(depth) + ", format " +
                             std::to_string(format.format));
                ASSERT_TRUE(std::ranges::any_of(stage.client->formats(ours), [&](VkSurfaceFormatKHR offered) {
                    return offered.format == format.format && offered.colorSpace == format.colorSpace;
                }));
                Chain swapchain(*stage.client, ours, {.extent = stage.extent, .format = format.format});
                ASSERT_EQ(swapchain.show(pattern(stage.extent, ++seed)), VK_SUCCESS);
                EXPECT_EQ(await_picture(window, pattern(stage.extent, seed), stage.server->rounding()), "");
            }
        }
    }
}

}  // namespace
}  // namespace vitrine::test
