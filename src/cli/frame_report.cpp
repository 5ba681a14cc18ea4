#include "cli/frame_report.hpp"

#include <array>
#include <fstream>
#include <iomanip>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "cli/json.hpp"

namespace vitrine {

namespace {

using Kind = FrameRecord::Kind;
using Fate = FrameRecord::Fate;
using SurfaceKey = std::pair<std::uint32_t, std::uint64_t>;

template <class Visit>
void for_each_record(const std::string& path, Visit visit) {
    std::ifstream file(path, std::ios::binary);
    for (FrameRecord record; file.read(reinterpret_cast<char*>(&record), sizeof record);) visit(record);
}

struct Tally {
    std::vector<Duration> acquire, present, to_screen, to_platform, input_to_screen;
    std::uint64_t frames = 0;
    std::uint64_t dropped = 0;
    std::uint64_t missed = 0;
    Time first_present = never;
    Time last_present;

    void add(const FrameRecord& record) {
        if (record.kind == Kind::acquire_call) return acquire.push_back(record.end - record.begin);
        if (record.kind == Kind::present_call) return present.push_back(record.end - record.begin);
        if (record.kind == Kind::marker) return;
        first_present = std::min(first_present, record.presented);
        last_present = std::max(last_present, record.presented);
        ++frames;
        if (record.fate == Fate::dropped) ++dropped;
        missed += record.missed_refreshes;
        if (record.fate == Fate::sent) to_platform.push_back(record.sent - record.begin);
        if (record.end != long_ago) to_screen.push_back(record.end - record.begin);
        if (record.end != long_ago && record.input != long_ago) input_to_screen.push_back(record.end - record.input);
    }
};

void write_percentiles(std::ostream& out, const char* name, std::vector<Duration>& samples) {
    if (samples.empty()) return;
    std::ranges::sort(samples);
    out << "  " << std::left << std::setw(24) << name << std::right << std::setprecision(2);
    for (const std::size_t percent : {50U, 95U, 99U, 100U}) {
        out << std::setw(9)
            << std::chrono::duration<double, std::milli>(samples[(samples.size() - 1) * percent / 100]).count();
    }
    out << '\n';
}

/// Bytes outside ASCII become '?', because a program's name need not be UTF-8 and JSON must be.
const char* marker_name(std::uint64_t marker) {
    constexpr std::array names{"SIMULATION_START",
                               "SIMULATION_END",
                               "RENDERSUBMIT_START",
                               "RENDERSUBMIT_END",
                               "PRESENT_START",
                               "PRESENT_END",
                               "INPUT_SAMPLE",
                               "TRIGGER_FLASH",
                               "OUT_OF_BAND_RENDERSUBMIT_START",
                               "OUT_OF_BAND_RENDERSUBMIT_END",
                               "OUT_OF_BAND_PRESENT_START",
                               "OUT_OF_BAND_PRESENT_END"};
    return marker < names.size() ? names[static_cast<std::size_t>(marker)] : "unknown marker";
}

double microseconds(Duration duration) {
    return std::chrono::duration<double, std::micro>(duration).count();
}

}  // namespace

void write_stats(const std::string& records, std::ostream& out) {
    std::map<SurfaceKey, Tally> surfaces;
    for_each_record(records, [&](const FrameRecord& record) {
        surfaces[{record.process, record.surface}].add(record);
    });
    if (surfaces.empty()) out << "vitrine: no frame was recorded\n";
    for (auto& [key, tally] : surfaces) {
        const std::uint64_t frames = tally.frames;
        const double seconds =
            frames > 1 ? std::chrono::duration<double>(tally.last_present - tally.first_present).count() : 0;
        out << std::fixed << std::setprecision(1) << "vitrine: process " << key.first << ", surface " << key.second
            << ": " << frames << " frames, " << (seconds > 0 ? static_cast<double>(frames - 1) / seconds : 0)
            << " a second, " << tally.missed << " missed refreshes, " << tally.dropped
            << " dropped\n  milliseconds               median      95%      99%     most\n";
        if (tally.to_screen.empty()) write_percentiles(out, "acquire to platform", tally.to_platform);
        write_percentiles(out, "acquire to screen", tally.to_screen);
        write_percentiles(out, "input to screen", tally.input_to_screen);
        write_percentiles(out, "in acquire", tally.acquire);
        write_percentiles(out, "in present", tally.present);
    }
}

void write_trace(const std::string& records, const std::string& program, std::ostream& out) {
    const char* separator = "\n";
    std::set<SurfaceKey> named;
    out << std::fixed << std::setprecision(3) << R"({"displayTimeUnit": "ms", "traceEvents": [)";
    for_each_record(records, [&](const FrameRecord& record) {
        const auto event = [&](const char* phase, const char* name, Time time) -> std::ostream& {
            return out << std::exchange(separator, ",\n") << R"({"ph": ")" << phase << R"(", "name": ")" << name
                       << R"(", "pid": )" << record.process << R"(, "tid": )" << record.surface << R"(, "ts": )"
                       << microseconds(time.time_since_epoch());
        };
        if (named.emplace(record.process, record.surface).second) {
            event("M", "process_name", long_ago) << R"(, "args": {"name": )" << json_string(program) << "}}";
            event("M", "thread_name", long_ago) << R"(, "args": {"name": "surface )" << record.surface << "\"}}";
        }
        if (record.kind == Kind::marker) {
            event("i", marker_name(record.marker), record.begin)
                << R"(, "s": "t", "args": {"id": )" << record.serial << "}}";
            return;
        }
        if (record.kind != Kind::frame) {
            event("X", record.kind == Kind::acquire_call ? "acquire" : "present", record.begin)
                << R"(, "dur": )" << microseconds(record.end - record.begin) << '}';
            return;
        }
        // Frames overlap, so each is an asynchronous slice with its stages nested in it.
        const auto mark = [&](const char* phase, const char* name, Time time) {
            event(phase, name, time) << R"(, "cat": "frame", "id": ")" << record.process << '.' << record.surface << '.'
                                     << record.serial << "\"}";
        };
        constexpr std::array stages{"drawing", "rendering", "queued", "with the platform"};
        const std::array times{record.begin, record.presented, record.rendered, record.sent, record.end};
        const char* name = record.fate == Fate::dropped ? "dropped frame" : "frame";
        std::size_t stage = 0;
        mark("b", name, record.begin);
        for (; stage < stages.size() && times[stage + 1] != long_ago; ++stage) {
            mark("b", stages[stage], times[stage]);
            mark("e", stages[stage], times[stage + 1]);
        }
        mark("e", name, times[stage]);
    });
    out << "\n]}\n";
}

}  // namespace vitrine
