// An ordinary Vulkan client, which gets whichever WSI the loader gives it, and a compositor for it, on the simulated
// GPU. It runs the cell that each argument describes, and prints a line of figures for each.

#include <iostream>
#include <random>
#include <thread>

#include "harness/gpu_loop.hpp"
#include "harness/gpu_server.hpp"
#include "measure/gpu_cell.hpp"

namespace vitrine::test {
namespace {

Duration from_milliseconds(double count) {
    return Duration(static_cast<std::int64_t>(count * 1e6));
}

/// The CPU's and the GPU's work for a frame.
std::pair<Duration, Duration> work_of(const GpuCell& cell, std::size_t frame, std::minstd_rand& random) {
    double cpu = cell.cpu;
    double gpu = cell.gpu;
    if (cell.load == GpuCell::spikes && frame % 15 == 14) (frame % 30 == 14 ? cpu : gpu) *= 6;
    if (cell.load == GpuCell::random) {
        cpu *= 0.25 + static_cast<double>(random() % 1500) / 1000;
        gpu *= 0.25 + static_cast<double>(random() % 1500) / 1000;
    }
    return {from_milliseconds(cpu), from_milliseconds(gpu)};
}

GpuFigures run(Client& client, const GpuCell& cell) {
    StrictCompositor::Options options = gpu_compositor_options();
    options.refresh = period_of(cell.hertz);
    options.variable_refresh = cell.variable_refresh;
    options.fifo = cell.fifo_v1;
    options.scans_out = cell.scans_out;
    options.explicit_sync = cell.explicit_sync;
    StrictCompositor compositor(options);
    const auto window = compositor.open_window({});
    const TestSurface surface(client, *window);
    const Chain::Options chain{{1920, 1080},
                               client.capabilities(surface).minImageCount + cell.extra_images,
                               cell.mailbox ? VK_PRESENT_MODE_MAILBOX_KHR : VK_PRESENT_MODE_FIFO_KHR};
    GpuLoop loop(client, Chain::create_info(surface, chain), static_cast<GpuLoop::Acquire>(cell.acquire));

    // The frames after those that are measured keep the queue as it was.
    constexpr std::size_t warm_up = 60;
    const std::size_t end = warm_up + cell.frames;
    std::minstd_rand random;
    std::vector<Time> acquired;
    long submissions = 0;
    for (std::size_t frame = 0; frame < end + 8; ++frame) {
        acquired.push_back(loop.acquire());
        if (frame == warm_up || frame == end) submissions = simulated_kernel().submissions - submissions;
        const auto [cpu, gpu] = work_of(cell, frame, random);
        std::this_thread::sleep_for(cpu);
        loop.draw_and_present(gpu);
    }
    const std::vector<StrictCompositor::Commit> commits = compositor.commits();
    const auto in_units = [](Duration time, Duration unit) { return time / std::chrono::duration<double>(unit); };
    GpuFigures figures{.rate = cell.frames / in_units(acquired[end] - acquired[warm_up], 1s),
                       .submissions = static_cast<double>(submissions) / cell.frames,
                       .images = static_cast<double>(loop.images.size())};
    if (cell.mailbox) return figures;
    for (std::size_t frame = warm_up; frame < end; ++frame) {
        if (commits.at(frame).shown == long_ago) throw std::runtime_error("a FIFO frame was not shown");
        figures.latency += in_units(commits[frame].shown - acquired[frame], 1ms) / cell.frames;
    }
    figures.missed =
        std::round(in_units(commits.at(end).shown - commits[warm_up].shown, options.refresh)) - cell.frames;
    return figures;
}

}  // namespace
}  // namespace vitrine::test

int main(int count, char** words) {
    using namespace vitrine::test;
    try {
        Client client({.door = Client::Door::none, .validate = false});
        for (int at = 1; at < count; ++at)
            std::cout << to_text(run(client, from_text<GpuCell>(words[at]))) << std::endl;
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
