#include "measure/gpu_engine.hpp"

#include <future>
#include <semaphore>
#include <thread>

#include "harness/latency_calls.hpp"

namespace vitrine::test {

EngineTimes run_engine(Client& client, GpuLoop& loop, const GpuCell& cell, std::size_t frames) {
    const bool reflex = cell.engine == GpuCell::with_low_latency2;
    const bool anti_lag = cell.engine == GpuCell::with_anti_lag;
    LatencyCalls calls(client, loop.swapchain);
    if (reflex) calls.set_sleep_mode(true);
    const auto mark = [&](std::uint64_t id, VkLatencyMarkerNV marker) {
        if (reflex) calls.mark(id, marker);
    };

    EngineTimes times;
    std::counting_semaphore<> room(2);
    std::counting_semaphore<> simulated(0);
    const auto take = [](std::counting_semaphore<>& semaphore) {
        if (!semaphore.try_acquire_for(20s)) throw std::runtime_error("the engine's other thread has stopped");
    };
    std::future<void> simulation = std::async(std::launch::async, [&] {
        for (std::uint64_t id = 1; id <= frames; ++id) {
            take(room);
            if (reflex) calls.sleep();
            if (anti_lag) calls.anti_lag(VK_ANTI_LAG_MODE_ON_AMD, 0, VK_ANTI_LAG_STAGE_INPUT_AMD, id);
            times.input.push_back(Clock::now());
            mark(id, VK_LATENCY_MARKER_SIMULATION_START_NV);
            std::this_thread::sleep_for(from_milliseconds(cell.cpu));
            mark(id, VK_LATENCY_MARKER_SIMULATION_END_NV);
            simulated.release();
        }
    });
    for (std::uint64_t id = 1; id <= frames; ++id) {
        take(simulated);
        mark(id, VK_LATENCY_MARKER_RENDERSUBMIT_START_NV);
        loop.acquire();
        std::this_thread::sleep_for(from_milliseconds(cell.cpu));
        mark(id, VK_LATENCY_MARKER_PRESENT_START_NV);
        times.presented.push_back(Clock::now());
        const VkPresentIdKHR ids{VK_STRUCTURE_TYPE_PRESENT_ID_KHR, nullptr, 1, &id};
        loop.draw(from_milliseconds(cell.gpu));
        if (anti_lag) calls.anti_lag(VK_ANTI_LAG_MODE_ON_AMD, 0, VK_ANTI_LAG_STAGE_PRESENT_AMD, id);
        loop.present(reflex ? &ids : nullptr);
        mark(id, VK_LATENCY_MARKER_PRESENT_END_NV);
        room.release();
    }
    simulation.get();
    return times;
}

}  // namespace vitrine::test
