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
            context_.log.info("the display %s", active ? "is back" : "has gone to another terminal");
            const Lock held = lock();
            active_ = active;
            for (DrmScreen& screen : screens_) screen.set_active(active);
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

DrmScreen& DrmCard::join(DrmLayer& layer, std::uint32_t connector, std::uint32_t crtc, const drmModeModeInfo& mode) {
    const Lock held = lock();
    const auto known = std::ranges::find(screens_, connector, &DrmScreen::connector);
    if (known != screens_.end()) {
        known->add(layer, mode);
        return *known;
    }
    if (std::ranges::count(screens_, crtc, &DrmScreen::crtc) > 0) {
        fail(VK_ERROR_INITIALIZATION_FAILED, "the device has no free CRTC for this display");
    }
    std::list<DrmScreen> added;
    DrmScreen& screen = added.emplace_back(*session_, context_.log, connector, crtc,
                                           context_.settings().variable_refresh.value_or(false));
    if (!active_) screen.set_active(false);
    screen.add(layer, mode);
    screens_.splice(screens_.end(), added);
    return screen;
}

void DrmCard::leave(DrmLayer& layer, DrmScreen& screen) {
    const Lock held = lock();
    if (screen.remove(layer)) screens_.remove_if([&](const DrmScreen& other) { return &other == &screen; });
    advance();
}

void DrmCard::set_power(const DrmConnector& connector, bool on) {
    const Lock held = lock();
    const DrmObject::Property* power = connector.find("DPMS");
    if (power == nullptr ||
        drmModeConnectorSetProperty(fd(), connector.id, power->id, on ? DRM_MODE_DPMS_ON : DRM_MODE_DPMS_OFF) != 0) {
        fail(VK_ERROR_UNKNOWN, "cannot switch the power of %s: %m", connector.name.c_str());
    }
    for (DrmScreen& screen : screens_) {
        if (screen.connector() == connector.id) screen.set_powered(on);
    }
    advance();
}

void DrmCard::check_connectors() {
    const Lock held = lock();
    for (DrmScreen& screen : screens_) {
        const Unique<drmModeConnector, drmModeFreeConnector> now(drmModeGetConnectorCurrent(fd(), screen.connector()));
        if (!now && errno == ENODEV) gone_ = true;
        if (!now || now->connection == DRM_MODE_DISCONNECTED) screen.lose("the display was unplugged");
    }
}

void DrmCard::advance() {
    const Time now = Clock::now();
    for (DrmScreen& screen : screens_) task_.run_at(screen.advance(now));
}

void DrmCard::finish(short events) noexcept {
    if (events == 0) return;
    std::array<char, 1024> bytes{};
    const ssize_t size = (events & POLLIN) != 0 ? read(fd(), bytes.data(), bytes.size()) : 0;
    const Lock held = lock();
    if ((events & POLLIN) == 0 || (size < 0 && errno != EAGAIN)) {
        gone_ = true;
        for (DrmScreen& screen : screens_) screen.lose("the display device is gone");
    }
    drm_event_vblank event{};
    for (ssize_t at = 0; size - at >= static_cast<ssize_t>(sizeof event);
         at += std::max<ssize_t>(static_cast<ssize_t>(event.base.length), sizeof event.base)) {
        std::memcpy(&event, bytes.data() + at, sizeof event);
        const auto screen = std::ranges::find(screens_, event.crtc_id, &DrmScreen::crtc);
        if (event.base.type != DRM_EVENT_FLIP_COMPLETE || screen == screens_.end()) continue;
        screen->flipped(Time(std::chrono::seconds(event.tv_sec) + std::chrono::microseconds(event.tv_usec)));
    }
    advance();
}

}  // namespace vitrine
