#pragma once

#include "harness/fixture.hpp"
#include "platform/x11_fake.hpp"

namespace vitrine::test {

/// It outlives the stage that uses it.
struct WithFakeXServer {
    std::optional<FakeXServer> fake;
};

class OnX11 : public testing::Test, public WithFakeXServer, public Stage {
protected:
    static Client::Options with_timing(const Environment& settings = {}) {
        return {.validate = false,
                .extensions = {"VK_GOOGLE_display_timing", "VK_KHR_present_id", "VK_KHR_present_wait",
                               "VK_EXT_swapchain_maintenance1"},
                .settings = settings};
    }

    void open_on(const std::string& name, const Environment& settings = {}) {
        open(shared_server(name), "shared", with_timing(settings));
    }

    void open_on_fake(FakeXServer::Features features, const Environment& settings = {}) {
        open(fake.emplace(shared_server("xvfb"), std::move(features)), "shared", with_timing(settings));
    }

    [[nodiscard]] XWindow& x_window() const { return static_cast<XWindow&>(*window); }

    /// Once the fake has had that many.
    [[nodiscard]] std::vector<FakeXServer::Frame> frames(std::size_t count) const {
        if (!eventually([&] { return fake->frames().size() >= count; }))
            throw std::runtime_error("too few frames came");
        return fake->frames();
    }
};

}  // namespace vitrine::test
