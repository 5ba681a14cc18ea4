#include "drm/drm_card.hpp"

#include <cstring>

#include "base/failure.hpp"

namespace vitrine {

DrmCard::DrmCard(Context& context, std::unique_ptr<DrmSession> session)
    : context_(context), session_(std::move(session)), task_(context.loop, [this] {
          const Lock held = lock();
          advance();
      }) {
    context.loop.add(*this);
    try {
        session_->on_switch([this](bool active) {
            context_.log.info("%s", active ? "DRM master is back" : "DRM master has gone to another terminal");
            const Lock held = lock();
            active_ = active;
            for (DrmOutput& output : outputs_) output.set_active(active);
            advance();
        });
    } catch (...) {
        context.loop.remove(*this);
        throw;
    }
}

DrmCard::~DrmCard() {
    session_->on_switch(nullptr);
    context_.loop.remove(*this);
}

DrmOutput& DrmCard::attach(DrmPlaneState& state, std::uint32_t connector, std::uint32_t crtc,
                           const drmModeModeInfo& mode) {
    const Lock held = lock();
    const auto known = std::ranges::find(outputs_, connector, &DrmOutput::connector);
    if (known != outputs_.end()) {
        known->add(state, mode);
        return *known;
    }
    if (std::ranges::count(outputs_, crtc, &DrmOutput::crtc) > 0) {
        fail(VK_ERROR_INITIALIZATION_FAILED, "the device has no free CRTC for this display");
    }
    std::list<DrmOutput> added;
    DrmOutput& output = added.emplace_back(*session_, context_.log, connector, crtc,
                                           context_.settings().variable_refresh.value_or(false));
    if (!active_) output.set_active(false);
    output.add(state, mode);
    outputs_.splice(outputs_.end(), added);
    return output;
}

void DrmCard::detach(DrmPlaneState& state, DrmOutput& output) {
    const Lock held = lock();
    if (output.remove(state)) outputs_.remove_if([&](const DrmOutput& other) { return &other == &output; });
    advance();
}

void DrmCard::set_power(const DrmConnector& connector, bool on) {
    const Lock held = lock();
    const DrmObject::Property* power = connector.find("DPMS");
    if (power == nullptr ||
        drmModeConnectorSetProperty(fd(), connector.id, power->id, on ? DRM_MODE_DPMS_ON : DRM_MODE_DPMS_OFF) != 0) {
        fail(VK_ERROR_UNKNOWN, "cannot switch the power of %s: %m", connector.name.c_str());
    }
    for (DrmOutput& output : outputs_) {
        if (output.connector() == connector.id) output.set_powered(on);
    }
    advance();
}

void DrmCard::check_connectors() {
    const Lock held = lock();
    for (DrmOutput& output : outputs_) {
        const Unique<drmModeConnector, drmModeFreeConnector> now(drmModeGetConnectorCurrent(fd(), output.connector()));
        if (!now && errno == ENODEV) gone_ = true;
        if (!now || now->connection == DRM_MODE_DISCONNECTED) output.lose("the display was unplugged");
    }
}

void DrmCard::advance() {
    const Time now = Clock::now();
    for (DrmOutput& output : outputs_) task_.run_at(output.advance(now));
}

void DrmCard::finish(short events) noexcept {
    if (events == 0) return;
    std::array<char, 1024> bytes{};
    const ssize_t size = (events & POLLIN) != 0 ? read(fd(), bytes.data(), bytes.size()) : 0;
    const Lock held = lock();
    if ((events & POLLIN) == 0 || (size < 0 && errno != EAGAIN)) {
        gone_ = true;
        for (DrmOutput& output : outputs_) output.lose("the display device is gone");
    }
    drm_event_vblank event{};
    for (ssize_t at = 0; size - at >= static_cast<ssize_t>(sizeof event);
         at += std::max<ssize_t>(static_cast<ssize_t>(event.base.length), sizeof event.base)) {
        std::memcpy(&event, bytes.data() + at, sizeof event);
        const auto output = std::ranges::find(outputs_, event.crtc_id, &DrmOutput::crtc);
        if (event.base.type != DRM_EVENT_FLIP_COMPLETE || output == outputs_.end()) continue;
        output->flipped(Time(std::chrono::seconds(event.tv_sec) + std::chrono::microseconds(event.tv_usec)));
    }
    advance();
}

}  // namespace vitrine
