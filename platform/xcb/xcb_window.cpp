#include <xcb/dri3.h>

#include <span>

#include "backend/platforms.hpp"
#include "base/failure.hpp"
#include "xcb/xcb_flights.hpp"

namespace vitrine {

namespace {

class XcbWindow final : public Window, public XcbLink::Listener {
public:
    using Session = XcbLink::Session;

    XcbWindow(Context& context, const Allocator& allocator, xcb_connection_t* program, xcb_window_t window)
        : allocator_(allocator),
          program_(program),
          window_(window),
          link_(XcbLink::beside(context, program)),
          c_(link_->get()) {
        Session session(*link_);
        link_->listeners.reserve(link_->listeners.size() + 1);
        // The window may so far exist only in the program's output buffer.
        if (!session.catch_up_with(program, server_patience)) {
            fail(VK_ERROR_SURFACE_LOST_KHR, "the X server died, or gave no answer in 5 s");
        }
        link_->listeners.push_back(this);
        const std::uint32_t events = XCB_EVENT_MASK_STRUCTURE_NOTIFY | XCB_EVENT_MASK_EXPOSURE;
        xcb_change_window_attributes(c_, window, XCB_CW_EVENT_MASK, &events);
        const unsigned asked_attributes = xcb_get_window_attributes(c_, window).sequence;
        const unsigned asked_geometry = xcb_get_geometry(c_, window).sequence;
        const auto attributes = session.reply<xcb_get_window_attributes_reply_t>(asked_attributes, server_patience);
        const auto geometry =
            session.reply<xcb_get_geometry_reply_t>(asked_geometry, attributes ? server_patience : 0ns);
        if (!attributes || !geometry) {
            inbox().report(Lost{"the X window does not exist"});
            return;
        }
        // An event that has come is no older than the reply.
        if (extent_.empty()) resize({geometry->width, geometry->height});
        if (!unmapped_) unmapped_ = attributes->map_state == XCB_MAP_STATE_UNMAPPED;
        root_ = geometry->root;
        layout_ = layout_of_visual(c_, attributes->visual);
        painter_.emplace(*link_, root_, layout_.value_or(XcbLayout{}));
        flights_.emplace(*link_, window, inbox());
    }

    ~XcbWindow() override {
        const Session session(*link_);
        std::erase(link_->listeners, this);
        painter_.reset();
        flights_.reset();
    }

    [[nodiscard]] const char* platform() const override { return "xcb"; }
    [[nodiscard]] WindowIdentity identity() const override { return {link_.get(), window_}; }

    [[nodiscard]] bool unmapped() const override {
        const auto lock = link_->lock();
        return unmapped_.value_or(false);
    }

    Capabilities capabilities() override {
        Session session(*link_);
        // A server that is slow to answer leaves the size as it was last heard.
        session.catch_up_with(program_, 500ms);
        if (xcb_connection_has_error(program_) != 0)
            inbox().report(Lost{"the program's connection to the X server is dead"});

        const XcbServer& server = link_->server();
        Capabilities result{
            .extent = extent_, .relaxes = true, .tears = true, .shares_image = true, .reports_shown = server.present};
        if (!layout_) return result;
        const bool renders = server.picture_format(*layout_) != XCB_NONE && server.picture_format({24}) != XCB_NONE;
        result.scales = renders;
        if (renders || layout_->format == PixelFormat::argb8888) result.formats.push_back(PixelFormat::argb8888);
        if (layout_->format != PixelFormat::argb8888) result.formats.push_back(layout_->format);
        if (layout_->depth == 32)
            result.alpha = (renders ? result.alpha : VkFlags{VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR}) |
                           VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
        return result;
    }

    Pacing prepare(const Style& /*style*/) override {
        const auto lock = link_->lock();
        const XcbServer& server = link_->server();
        // An upload goes in pieces, so it must not start over a frame that waits to be shown.
        return {.beat = server.present ? Beat::vblank : Beat::none,
                .refresh = flights_ ? flights_->refresh() : server.refresh,
                .replaces_frames = server.present && server.shm};
    }

    DmaBufOffer dma_buf_offer(const Style& style) override {
        const XcbServer& server = link_->server();
        if (!server.dri3) return {};
        Session session(*link_);
        DmaBufOffer offer{.device = server.device};
        if (server.dri3_modifiers) {
            const auto asked = xcb_dri3_get_supported_modifiers(c_, window_, layout_of(style).depth, bits_of(style));
            const auto lists = session.reply<xcb_dri3_get_supported_modifiers_reply_t>(
                asked.sequence, last_offer_ ? brief_patience : server_patience);
            if (!lists) return last_offer_.value_or(DmaBufOffer{});
            // Those for the window can be flipped to the screen; those for the screen can at least be copied.
            for (const auto group : {std::span(xcb_dri3_get_supported_modifiers_window_modifiers(lists.get()),
                                               lists->num_window_modifiers),
                                     std::span(xcb_dri3_get_supported_modifiers_screen_modifiers(lists.get()),
                                               lists->num_screen_modifiers)}) {
                if (!group.empty()) offer.modifiers.emplace_back(group.begin(), group.end());
            }
        }
        // Every version of DRI3 takes these, and Xorg 21.1 lists nothing else.
        offer.modifiers.push_back({implicit_modifier, linear_modifier});
        return *(last_offer_ = offer);
    }

    Owned<Memory> allocate(const Style& /*style*/, const Layout& layout) override {
        Owned<XcbMemory> memory = make<XcbMemory>(allocator_, *link_, layout);
        UniqueFd fd = memory->take_fd();
        if (!link_->server().shm) return memory;
        Session session(*link_);
        await_room(session);
        memory->segment = xcb_generate_id(c_);
        xcb_shm_attach_fd(c_, memory->segment, fd.release(), 0);
        return memory;
    }

    Owned<Buffer> wrap(const Style& style, Memory& memory, const Layout& layout) override {
        Owned<XcbBuffer> buffer = make<XcbBuffer>(allocator_, *link_, layout_of(style));
        buffer->pixels = {memory.data(), layout.extent, layout.stride, style.format};
        // X has no stride: a pixmap as wide as the padded rows stands in for one.
        const std::uint32_t padded_width = layout.stride / info_of(style.format).bytes;
        if (layout.stride % 4 != 0 || padded_width > INT16_MAX) return buffer;
        buffer->segment = static_cast<XcbMemory&>(memory).segment;
        if (!link_->server().shm_pixmaps) return buffer;

        Session session(*link_);
        await_room(session);
        const XcbPixmap& pixmap =
            buffer->pixmap.emplace(*link_, buffer->layout, Extent{padded_width, layout.extent.height});
        xcb_shm_create_pixmap(c_, pixmap.id, root_, static_cast<std::uint16_t>(padded_width),
                              static_cast<std::uint16_t>(layout.extent.height), pixmap.layout.depth, buffer->segment,
                              0);
        return buffer;
    }

    Owned<Buffer> wrap(const Style& style, const DmaBuf& image) override {
        const auto& [p0, p1, p2, p3] = image.planes;
        // With no modifier to go by, a server imports one plane and ignores its offset.
        const bool plain = image.plane_count == 1 && p0.offset == 0;
        const bool fits_version_1_0 = plain && p0.stride <= UINT16_MAX &&
                                      (image.modifier == implicit_modifier || image.modifier == linear_modifier);
        if (link_->server().dri3_modifiers ? image.modifier == implicit_modifier && !plain : !fits_version_1_0)
            return nullptr;

        Owned<XcbBuffer> buffer = make<XcbBuffer>(allocator_, *link_, layout_of(style));
        buffer->is_dma_buf = true;
        std::array<UniqueFd, 4> copies;
        for (std::uint32_t plane = 0; plane < image.plane_count; ++plane) copies[plane] = duplicate(image.fd.get());

        Session session(*link_);
        await_room(session);
        const XcbPixmap& pixmap = buffer->pixmap.emplace(*link_, buffer->layout, style.extent);
        const auto width = static_cast<std::uint16_t>(style.extent.width);
        const auto height = static_cast<std::uint16_t>(style.extent.height);
        if (link_->server().dri3_modifiers) {
            std::array<std::int32_t, 4> fds{};
            std::ranges::transform(copies, fds.begin(), &UniqueFd::release);
            xcb_dri3_pixmap_from_buffers(c_, pixmap.id, window_, static_cast<std::uint8_t>(image.plane_count), width,
                                         height, p0.stride, p0.offset, p1.stride, p1.offset, p2.stride, p2.offset,
                                         p3.stride, p3.offset, pixmap.layout.depth, bits_of(style), image.modifier,
                                         fds.data());
        } else {
            xcb_dri3_pixmap_from_buffer(c_, pixmap.id, window_, p0.stride * height, width, height,
                                        static_cast<std::uint16_t>(p0.stride), pixmap.layout.depth, bits_of(style),
                                        copies[0].release());
        }
        // The pixmap exists only if the server took the buffer.
        if (!session.reply<xcb_get_geometry_reply_t>(xcb_get_geometry(c_, pixmap.id).sequence, server_patience))
            return nullptr;
        return buffer;
    }

    bool can_show() noexcept override {
        const auto lock = link_->lock();
        return !unsent_ && flights_ && flights_->has_room() && link_->writable();
    }

    void show(Buffer& shown, const Order& order) noexcept override {
        auto& buffer = static_cast<XcbBuffer&>(shown);
        const Session session(*link_);
        unsent_ = {order.serial, buffer.id(), order.sync, buffer.is_dma_buf};
        if (painter_) painter_->begin(buffer, order);
        send_more();
    }

private:
    static std::uint8_t bits_of(const Style& style) {
        return static_cast<std::uint8_t>(8 * info_of(style.format).bytes);
    }

    /// Where it is not the window's layout, RENDER converts, and makes opaque pixels solid.
    [[nodiscard]] XcbLayout layout_of(const Style& style) const {
        const bool native = layout_ && layout_->format == style.format && (layout_->depth != 32 || !style.opaque());
        return native ? *layout_ : XcbLayout{24, PixelFormat::argb8888};
    }

    void await_room(Session& session) {
        if (session.await(server_patience, [this] { return link_->writable(); })) return;
        fail(VK_ERROR_SURFACE_LOST_KHR, "the X server died, or read nothing for 5 s");
    }

    void send_more() {
        if (!unsent_ || !painter_ || !flights_ || !painter_->upload()) return;
        if (std::optional<XcbPainter::Result> painted = painter_->finish(extent_)) {
            // The server does not keep what was covered, so the next frame must bring all of it.
            if (std::exchange(exposed_, false))
                painted->damage = Damage(intersection(rect_of(painted->pixmap.extent), rect_of(extent_)));
            if (painter_->composes()) unsent_->is_dma_buf = false;
            flights_->send(*unsent_, painted->pixmap, painted->damage);
        }
        unsent_.reset();
    }

    void resize(Extent extent) {
        if (extent == std::exchange(extent_, extent)) return;
        exposed_ = true;
        inbox().report(Resized{extent});
    }

    void on_event(const xcb_generic_event_t& event) override {
        // Each of these names its window in the same place. An event that a client sent has another type.
        const auto& configure = reinterpret_cast<const xcb_configure_notify_event_t&>(event);
        const auto& error = reinterpret_cast<const xcb_generic_error_t&>(event);
        if (configure.event == window_) {
            const bool gone =
                event.response_type == 0 && (error.error_code == XCB_WINDOW || error.error_code == XCB_DRAWABLE);
            if (event.response_type == XCB_DESTROY_NOTIFY || gone)
                return inbox().report(Lost{"the X window was destroyed"});
            if (event.response_type == XCB_CONFIGURE_NOTIFY) return resize({configure.width, configure.height});
            if (event.response_type == XCB_EXPOSE) exposed_ = true;
            if (event.response_type == XCB_MAP_NOTIFY) unmapped_ = false;
            if (event.response_type == XCB_UNMAP_NOTIFY) unmapped_ = true;
        }
        if (flights_) flights_->on_event(event);
    }

    void on_room() override {
        send_more();
        inbox().report(Unblocked{});
    }

    void on_death() override { inbox().report(Lost{"the connection to the X server is dead"}); }

    Allocator allocator_;
    xcb_connection_t* program_;
    xcb_window_t window_;
    std::shared_ptr<XcbLink> link_;
    xcb_connection_t* c_;
    xcb_window_t root_ = XCB_NONE;
    std::optional<XcbLayout> layout_;
    Extent extent_;
    bool exposed_ = false;
    std::optional<bool> unmapped_;
    std::optional<DmaBufOffer> last_offer_;
    std::optional<XcbPainter> painter_;
    std::optional<XcbFlights> flights_;
    std::optional<XcbFlights::Frame> unsent_;
};

}  // namespace

Owned<Window> open_xcb_window(Context& context, const Allocator& allocator, xcb_connection_t* connection,
                              std::uint32_t window) {
    return make<XcbWindow>(allocator, context, allocator, connection, window);
}

}  // namespace vitrine
