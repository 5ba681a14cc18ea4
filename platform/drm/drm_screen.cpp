#include "drm/drm_screen.hpp"

#include <cstring>

#include "base/failure.hpp"

namespace vitrine {

namespace {

bool denied(int error) {
    return error == EACCES || error == EPERM;
}

/// The frame that a commit would put on the layer.
const std::optional<DrmFrame>& newest(const DrmLayer& layer) {
    return layer.waiting ? layer.waiting : layer.flipping ? layer.flipping : layer.shown;
}

}  // namespace

DrmScreen::DrmScreen(DrmSession& session, const Log& log, std::uint32_t connector, std::uint32_t crtc,
                     bool variable_refresh)
    : session_(session),
      log_(log),
      inventory_(session.fd()),
      variable_refresh_(variable_refresh),
      console_(drmModeGetCrtc(session.fd(), crtc)) {
    if (inventory_.connector(connector) == nullptr || !inventory_.connector(connector)->connected) {
        fail(VK_ERROR_SURFACE_LOST_KHR, "the display is unplugged");
    }
    if (inventory_.crtc(crtc) == nullptr)
        fail(VK_ERROR_INITIALIZATION_FAILED, "the device has no free CRTC for this display");
    connector_ = *inventory_.connector(connector);
    crtc_ = *inventory_.crtc(crtc);
}

DrmScreen::~DrmScreen() {
    if (active_) restore_console();
}

void DrmScreen::restore_console() {
    if (!has_committed_ || !session_.restores_console() || !console_) return;
    if (inventory_.atomic) {
        // The legacy call below knows nothing of these.
        DrmCommit reset;
        for (const DrmPlane& plane : inventory_.planes) {
            if (!plane.serves(crtc()) || plane.primary()) continue;
            if (std::ranges::none_of(layers_, [&](DrmLayer* layer) { return layer->plane.id == plane.id; })) continue;
            reset.set(plane, "FB_ID", 0);
            reset.set(plane, "CRTC_ID", 0);
        }
        for (const DrmPlane& plane : inventory_.planes) {
            if (plane.primary() && plane.serves(crtc()) && plane.value("rotation") != 0)
                reset.set(plane, "rotation", plane.value("rotation"));
        }
        reset.set(connector_, "HDR_OUTPUT_METADATA", 0);
        reset.choose(connector_, "Colorspace", "Default");
        static_cast<void>(reset.submit(fd(), DRM_MODE_ATOMIC_ALLOW_MODESET));
    }
    const bool was_lit = console_->mode_valid != 0 && console_->buffer_id != 0;
    drmModeSetCrtc(fd(), crtc(), was_lit ? console_->buffer_id : 0, console_->x, console_->y,
                   was_lit ? &connector_.id : nullptr, was_lit ? 1 : 0, was_lit ? &console_->mode : nullptr);
}

void DrmScreen::add(DrmLayer& layer, const drmModeModeInfo& mode) {
    if (!layers_.empty() && std::memcmp(&mode, &mode_, sizeof mode) != 0) {
        fail(VK_ERROR_INITIALIZATION_FAILED, "another surface shows on this display in a different mode");
    }
    if (layers_.empty()) {
        mode_ = mode;
        mode_blob_.emplace(fd(), &mode_, sizeof mode_);
        backdrop_.emplace(fd(), extent_of(mode), fourcc("XR24"));
        DrmCommit test;
        add_modeset(test, nullptr);
        const int error =
            inventory_.atomic ? test.submit(fd(), DRM_MODE_ATOMIC_TEST_ONLY | DRM_MODE_ATOMIC_ALLOW_MODESET) : 0;
        if (error != 0 && !denied(error)) {
            fail(VK_ERROR_INITIALIZATION_FAILED, "%s does not take mode %s: %s", connector_.name.c_str(), mode.name,
                 std::strerror(error));
        }
    }
    layers_.push_back(&layer);
}

bool DrmScreen::remove(DrmLayer& layer) {
    const bool last = layers_.size() == 1;
    if (last && std::exchange(active_, false)) restore_console();
    std::erase(layers_, &layer);
    // Its framebuffer's removal turns its plane off, and with a primary plane the whole screen.
    layer.waiting = std::nullopt;
    layer.flipping = std::nullopt;
    layer.shown = std::nullopt;
    needs_modeset_ = must_redraw_ = true;
    return last;
}

void DrmScreen::add_frame(DrmCommit& commit, const DrmPlane& plane, const DrmFrame& frame,
                          const DrmLayer* layer) const {
    const auto& [extent, fourcc, source, target, turns] = frame.geometry;
    const auto wide = [](std::int64_t value) { return static_cast<std::uint64_t>(value); };
    commit.set(plane, "FB_ID", frame.framebuffer->id());
    commit.set(plane, "CRTC_ID", crtc());
    commit.set(plane, "SRC_X", wide(source.x) << 16);
    commit.set(plane, "SRC_Y", wide(source.y) << 16);
    commit.set(plane, "SRC_W", wide(source.width) << 16);
    commit.set(plane, "SRC_H", wide(source.height) << 16);
    commit.set(plane, "CRTC_X", wide(target.x));
    commit.set(plane, "CRTC_Y", wide(target.y));
    commit.set(plane, "CRTC_W", wide(target.width));
    commit.set(plane, "CRTC_H", wide(target.height));
    commit.set(plane, "rotation", plane.rotation(turns).value_or(DRM_MODE_ROTATE_0));
    commit.set(plane, "alpha", layer != nullptr ? layer->alpha : 0xffff);
    commit.choose(plane, "pixel blend mode", layer == nullptr || layer->premultiplied ? "Pre-multiplied" : "Coverage");
}

/// The screen's whole state, but for the plane of `tested`, which the caller adds.
void DrmScreen::add_modeset(DrmCommit& commit, const DrmLayer* tested) {
    commit.set(crtc_, "MODE_ID", mode_blob_ ? mode_blob_->id() : 0);
    commit.set(crtc_, "ACTIVE", 1);
    commit.set(crtc_, "VRR_ENABLED", varies_refresh() ? 1 : 0);
    commit.set(connector_, "CRTC_ID", crtc());
    commit.set(connector_, "HDR_OUTPUT_METADATA", hdr_blob_ ? hdr_blob_->id() : 0);
    commit.choose(connector_, "Colorspace", hdr_blob_ ? "BT2020_RGB" : "Default");
    for (const DrmConnector& other : inventory_.connectors) {
        if (other.id != connector() && other.current_crtc == crtc() && !has_committed_) commit.set(other, "CRTC_ID", 0);
    }

    bool has_primary = std::ranges::any_of(
        layers_, [&](DrmLayer* layer) { return layer->plane.primary() && (layer == tested || newest(*layer)); });
    for (const DrmPlane& plane : inventory_.planes) {
        const auto user = std::ranges::find(layers_, plane.id, [](DrmLayer* layer) { return layer->plane.id; });
        if (user != layers_.end() && *user == tested) continue;
        if (user != layers_.end() && newest(**user)) {
            add_frame(commit, plane, newest(**user).value(), *user);
        } else if (plane.primary() && plane.serves(crtc()) && !std::exchange(has_primary, true) && backdrop_) {
            const Rect all = rect_of(extent_of(mode_));
            add_frame(commit, plane, {backdrop_->framebuffer, {.source = all, .target = all}}, nullptr);
        } else if (const Unique<drmModePlane, drmModeFreePlane> now{drmModeGetPlane(fd(), plane.id)};
                   now && now->crtc_id == crtc()) {
            // Whoever had the screen before may have left a cursor or an overlay on it.
            commit.set(plane, "FB_ID", 0);
            commit.set(plane, "CRTC_ID", 0);
        }
    }
}

bool DrmScreen::accepts(const DrmLayer& layer, const DrmFrame& frame) {
    const auto& [extent, fourcc, source, target, turns] = frame.geometry;
    const bool plain = turns == 0 && source == rect_of(extent) && target == source && extent == extent_of(mode_);
    const bool on_screen = intersection(target, rect_of(extent_of(mode_))) == target;
    const bool in_reach = inventory_.pans || (source.x == 0 && source.y == 0);
    if (!inventory_.atomic || !on_screen || !in_reach || !layer.plane.rotation(turns)) return plain;
    DrmCommit test;
    add_modeset(test, &layer);
    add_frame(test, layer.plane, frame, &layer);
    const int error = test.submit(fd(), DRM_MODE_ATOMIC_TEST_ONLY | DRM_MODE_ATOMIC_ALLOW_MODESET);
    return denied(error) ? plain : error == 0;
}

void DrmScreen::set_hdr(const hdr_output_metadata* metadata) {
    if (metadata == nullptr && !hdr_blob_) return;
    hdr_blob_.reset();
    if (metadata != nullptr) hdr_blob_.emplace(fd(), metadata, sizeof *metadata);
    needs_modeset_ = true;
}

int DrmScreen::commit_atomic(bool tear) {
    DrmCommit commit;
    std::array<std::optional<DrmBlob>, 16> clips;
    std::size_t clipped = 0;
    if (needs_modeset_) add_modeset(commit, nullptr);
    for (const DrmLayer* layer : layers_) {
        if (!layer->waiting) continue;
        const DrmFrame& frame = *layer->waiting;
        const bool same_place = !needs_modeset_ && layer->shown && layer->shown->geometry == frame.geometry;
        if (same_place) {
            commit.set(layer->plane, "FB_ID", frame.framebuffer->id());
        } else if (!needs_modeset_) {
            add_frame(commit, layer->plane, frame, layer);
        }
        if (frame.fence) commit.set(layer->plane, "IN_FENCE_FD", static_cast<std::uint64_t>(frame.fence.get()));
        if (!same_place || frame.damage.covers(frame.geometry.extent) || !layer->plane.has("FB_DAMAGE_CLIPS") ||
            clipped == clips.size())
            continue;
        std::array<drm_mode_rect, Damage::capacity> rects{};
        std::ranges::transform(frame.damage, rects.begin(), [](Rect r) {
            return drm_mode_rect{r.x, r.y, r.x + r.width, r.y + r.height};
        });
        commit.set(layer->plane, "FB_DAMAGE_CLIPS",
                   clips[clipped++].emplace(fd(), rects.data(), frame.damage.size() * sizeof rects[0]).id());
    }
    const std::uint32_t flags = DRM_MODE_PAGE_FLIP_EVENT | (needs_modeset_ ? DRM_MODE_ATOMIC_ALLOW_MODESET : 0);
    // Drivers flip asynchronously only some changes; the others wait for the refresh.
    if (tear && commit.submit(fd(), flags | DRM_MODE_ATOMIC_NONBLOCK | DRM_MODE_PAGE_FLIP_ASYNC) == 0) return 0;
    const int error = commit.submit(fd(), flags | DRM_MODE_ATOMIC_NONBLOCK);
    // Someone else's commit, such as the console's, is still under way. It ends within a refresh.
    return error == EBUSY ? commit.submit(fd(), flags) : error;
}

int DrmScreen::commit_legacy(bool tear) {
    const std::uint32_t framebuffer = newest(*layers_.front()).value().framebuffer->id();
    if (needs_modeset_ && drmModeSetCrtc(fd(), crtc(), framebuffer, 0, 0, &connector_.id, 1, &mode_) != 0) return errno;
    // After a mode set this flips to the same framebuffer, for the sake of its event.
    if (tear &&
        drmModePageFlip(fd(), crtc(), framebuffer, DRM_MODE_PAGE_FLIP_EVENT | DRM_MODE_PAGE_FLIP_ASYNC, nullptr) == 0)
        return 0;
    return drmModePageFlip(fd(), crtc(), framebuffer, DRM_MODE_PAGE_FLIP_EVENT, nullptr) == 0 ? 0 : errno;
}

void DrmScreen::replace_shown(DrmLayer& layer, std::optional<DrmFrame>& frame) {
    if (!frame) return;
    if (layer.shown && layer.shown->buffer != 0) layer.inbox.report(Released{layer.shown->buffer});
    layer.shown = std::exchange(frame, std::nullopt);
}

void DrmScreen::commit() {
    const bool tear = inventory_.async_flips && !needs_modeset_ && std::ranges::all_of(layers_, [](DrmLayer* layer) {
                          return !layer->waiting || layer->waiting->tear;
                      });
    const auto attempt = [&] { return inventory_.atomic ? commit_atomic(tear) : commit_legacy(tear); };
    int error = active_ && powered_ ? attempt() : EACCES;
    if (error != 0 && active_ && powered_) {
        // Another master may have had the screen meanwhile, and left it in any state.
        if (denied(error)) session_.reclaim();
        needs_modeset_ = true;
        error = attempt();
    }
    must_redraw_ = false;
    flip_pending_ = error == 0;
    needs_modeset_ = error != 0;
    has_committed_ = has_committed_ || error == 0;
    for (DrmLayer* layer : layers_) {
        if (error == 0) {
            layer->flipping = std::exchange(layer->waiting, std::nullopt);
        } else {
            // Unseen, the newest frame is kept for when the screen comes back. No callback follows, as for a hidden
            // window.
            replace_shown(*layer, layer->waiting);
        }
    }
    if (error == 0 || denied(error)) return;
    log_.error("a commit to %s failed: %s", connector_.name.c_str(), std::strerror(error));
    lose(error == ENODEV ? "the display device is gone" : "the kernel refused a frame");
}

Time DrmScreen::advance(Time now) {
    const auto waits = [](const DrmLayer* layer) { return layer->waiting.has_value(); };
    const bool redraw =
        must_redraw_ && std::ranges::any_of(layers_, [](DrmLayer* layer) { return newest(*layer).has_value(); });
    if (flip_pending_ || !(redraw || std::ranges::any_of(layers_, waits))) return never;
    // The first layer to be ready gives the others half a refresh to join its commit.
    const Time latest = last_flip_ + period_of(mode_) / 2;
    if (now < latest && !std::ranges::all_of(layers_, waits)) return latest;
    commit();
    return never;
}

void DrmScreen::flipped(Time time) {
    flip_pending_ = false;
    last_flip_ = time;
    for (DrmLayer* layer : layers_) {
        if (!layer->flipping) continue;
        const Serial serial = layer->flipping->serial;
        layer->flipping->fence.reset();
        replace_shown(*layer, layer->flipping);
        layer->inbox.report(Shown{serial, time, period_of(mode_)});
        layer->inbox.report(FrameCallback{serial, time});
    }
}

void DrmScreen::set_active(bool active) {
    if (active_ && !active) restore_console();
    active_ = active;
    needs_modeset_ = true;
    must_redraw_ = active;
}

void DrmScreen::set_powered(bool powered) {
    powered_ = powered;
    needs_modeset_ = true;
    must_redraw_ = powered;
}

void DrmScreen::lose(const char* reason) {
    for (DrmLayer* layer : layers_) layer->inbox.report(Lost{reason});
}

}  // namespace vitrine
