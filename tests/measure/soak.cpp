// Draws many frames with resizes and hiding, and fails unless memory, fds and threads stay flat here and in
// the server.
//
// usage: soak FRAMES

#include <unistd.h>

#include <iostream>

#include "harness/chain.hpp"
#include "harness/server.hpp"

namespace vitrine::test {
namespace {

std::ostream& operator<<(std::ostream& out, const Usage& usage) {
    return out << usage.resident_kib << " | " << usage.fds << " | " << usage.threads;
}

bool flat(const Usage& first, const Usage& last) {
    return last.resident_kib <= first.resident_kib + 4096 && last.fds <= first.fds + 2 && last.threads <= first.threads;
}

bool soak(const std::string& name, std::uint32_t frames) {
    const std::unique_ptr<Server> server = start_server(name);
    const auto window = server->open_window({64, 64});
    Client client({.validate = false, .settings = {{"VITRINE_LOG", "error"}}});
    const TestSurface surface(client, *window);
    std::unique_ptr<Chain> swapchain;
    std::vector<std::pair<Usage, Usage>> samples;
    Extent extent;
    for (std::uint32_t frame = 0; frame < frames; ++frame) {
        // Of each 2,000 frames, the second half is hidden, and ten of each half are FIFO.
        if (frame % 1000 == 0) window->set_hidden(frame % 2000 != 0);
        if (frame % 100 == 0 || frame % 1000 == 10) {
            extent = {48 + frame / 100 % 37, 48 + frame / 100 % 23};
            if (name == "xvfb") window->resize(extent);
            const VkPresentModeKHR mode = frame % 1000 == 0 ? VK_PRESENT_MODE_FIFO_KHR : VK_PRESENT_MODE_MAILBOX_KHR;
            swapchain = std::make_unique<Chain>(
                client, surface,
                Chain::Options{.extent = extent, .mode = mode, .old = swapchain ? swapchain->handle : VK_NULL_HANDLE});
            swapchain->load(pattern(extent, frame));
            if (!window->undisturbed()) throw std::runtime_error("the program's connection was disturbed");
        }
        must(swapchain->frame(), "a frame");
        if ((frame + 1) % std::max(frames / 5, 1U) != 0) continue;
        const auto& [ours, theirs] = samples.emplace_back(usage_of(getpid()), usage_of(server->process()->id()));
        std::cout << "| " << name << " | " << frame + 1 << " | " << ours << " | " << theirs << " |" << std::endl;
    }
    window->set_hidden(false);
    must(swapchain->show(pattern(extent, 1)), "the last frame");
    const std::string wrong = await_picture(*window, pattern(extent, 1));
    if (!wrong.empty()) throw std::runtime_error(wrong);
    return flat(samples.front().first, samples.back().first) && flat(samples.front().second, samples.back().second);
}

}  // namespace
}  // namespace vitrine::test

int main(int count, char** words) {
    try {
        const auto each = static_cast<std::uint32_t>(std::max(count > 1 ? std::stoi(words[1]) / 2 : 0, 5));
        std::cout << "| Server | Frames | KiB | Fds | Threads | Server's KiB | Fds | Threads "
                     "|\n|---|---|---|---|---|---|---|---|\n";
        const bool on_x11 = vitrine::test::soak("xvfb", each);
        const bool flat = vitrine::test::soak("sway", each) && on_x11;
        std::cout << (flat ? "Flat.\n" : "Something grows.\n");
        return flat ? 0 : 1;
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
