#include "harness/fixture.hpp"

#include <csignal>
#include <sstream>

namespace vitrine::test {

namespace {

constexpr const char* host_setups =
    "headless/shared,headless/copy,xvfb/shared,xvfb/copy,xvfb/discrete,xvfb-remote/shared,xvfb-remote/copy,"
    "sway/shared,sway/copy,sway/discrete,weston/shared,weston/copy,strict/shared";

std::string running_name;
std::unique_ptr<Server> running_server;

class StopServer final : public testing::Environment {
    void TearDown() override { running_server.reset(); }
};
const testing::Environment* const stop_server = testing::AddGlobalTestEnvironment(new StopServer);

}  // namespace

std::ostream& operator<<(std::ostream& out, const Setup& setup) {
    return out << setup.server << '/' << setup.transport;
}

std::vector<Setup> setups(const std::function<bool(const Setup&)>& keep) {
    const char* asked = std::getenv("TEST_SETUPS");
    std::istringstream list(asked != nullptr ? asked : host_setups);
    std::vector<Setup> kept;
    for (Setup setup; std::getline(list, setup.server, '/') && std::getline(list, setup.transport, ',');) {
        if (keep(setup)) kept.push_back(setup);
    }
    return kept;
}

std::string setup_name(const testing::TestParamInfo<Setup>& info) {
    std::string name = info.param.server + "_" + info.param.transport;
    std::ranges::replace(name, '-', '_');
    return name;
}

Server& shared_server(const std::string& name) {
    Process* process = running_server ? running_server->process() : nullptr;
    if (!running_server || name != running_name || (process != nullptr && !process->running())) {
        running_server.reset();
        running_server = start_server(name);
        running_name = name;
    }
    return *running_server;
}

void Stage::open(Server& on, const std::string& transport, Client::Options options) {
    server = &on;
    options.settings.merge(on.environment());
    if (options.settings.contains("VITRINE_OUTPUT") && options.settings["VITRINE_OUTPUT"] == "kms" &&
        extent.width % 8 != 0)
        extent = {208, 117};
    if (transport == "discrete") {
        TestDriver::discrete = true;
        options.family = TestDriver::discrete_family;
    } else {
        options.settings.emplace("VITRINE_TRANSPORT", transport);
    }
    window = on.open_window(extent);
    client = std::make_unique<Client>(options);
    surface = std::make_unique<TestSurface>(*client, *window);
}

Stage::~Stage() {
    TestDriver::disarm();
    Process* process = server != nullptr ? server->process() : nullptr;
    if (process != nullptr) process->signal(SIGCONT);
    surface.reset();
    if (client) {
        client->close();
        EXPECT_EQ(client->complaints(), "");
        if (testing::Test::HasFailure())
            std::cout << "The end of Vitrine's log:\n"
                      << client->log().substr(std::max<std::size_t>(client->log().size(), 1500) - 1500);
    }
    EXPECT_EQ(TestDriver::live_objects + TestDriver::live_memories, objects_before_);
    if (window && (process == nullptr || process->running())) {
        EXPECT_TRUE(window->undisturbed());
    }
    TestDriver::reset();
}

std::unique_ptr<Chain> Stage::chain(Chain::Options options) const {
    if (options.extent.empty()) options.extent = extent;
    return std::make_unique<Chain>(*client, *surface, options);
}

std::string Stage::shows(const Picture& picture, int tolerance) const {
    return await_picture(*window, picture, std::max(tolerance, server->rounding()));
}

Client::Options OnServerUnvalidated::client_options() {
    return {.validate = false,
            .extensions = {"VK_EXT_swapchain_maintenance1", "VK_KHR_swapchain_maintenance1", "VK_KHR_present_id",
                           "VK_KHR_present_wait", "VK_KHR_present_id2", "VK_KHR_present_wait2",
                           "VK_GOOGLE_display_timing", "VK_EXT_present_timing", "VK_KHR_calibrated_timestamps",
                           "VK_EXT_hdr_metadata", "VK_KHR_present_mode_fifo_latest_ready"}};
}

}  // namespace vitrine::test
