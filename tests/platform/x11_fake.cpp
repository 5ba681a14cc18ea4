// Each request becomes exactly one request to Xvfb, so that sequence numbers agree. Offsets are the protocols'.

#include "platform/x11_fake.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <xcb/dri3.h>
#include <xcb/present.h>
#include <xcb/randr.h>
#include <xcb/shm.h>
#include <xf86drm.h>

#include <cstring>
#include <deque>

#include "harness/test_driver.hpp"

namespace vitrine::test {

namespace {

using Bytes = std::string;

template <class T>
T field(const Bytes& bytes, std::size_t offset = 0) {
    T value{};
    std::memcpy(&value, &bytes.at(offset), std::min(sizeof value, bytes.size() - offset));
    return value;
}

template <class T>
Bytes bytes_of(const T& value) {
    return {reinterpret_cast<const char*>(&value), sizeof value};
}

template <class T>
void set_field(Bytes& bytes, std::size_t offset, T value) {
    bytes.replace(offset, sizeof value, bytes_of(value));
}

std::size_t padded(std::size_t size) {
    return round_up<std::size_t>(size, 4);
}

bool send_with_fd(int socket, Bytes bytes, const UniqueFd& fd) {
    iovec part{bytes.data(), bytes.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
    msghdr message{.msg_iov = &part, .msg_iovlen = 1};
    if (const int number = fd.get(); fd) {
        message.msg_control = control.data();
        message.msg_controllen = control.size();
        *CMSG_FIRSTHDR(&message) = {CMSG_LEN(sizeof number), SOL_SOCKET, SCM_RIGHTS};
        std::memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &number, sizeof number);
    }
    return sendmsg(socket, &message, MSG_NOSIGNAL) == static_cast<ssize_t>(bytes.size());
}

bool receive_with_fds(int socket, Bytes& bytes, std::deque<UniqueFd>& fds) {
    std::array<char, 65536> data{};
    iovec part{data.data(), data.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(16 * sizeof(int))> control{};
    msghdr message{nullptr, 0, &part, 1, control.data(), control.size()};
    const ssize_t size = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
    if (size <= 0) return false;
    bytes.append(data.data(), static_cast<std::size_t>(size));
    const cmsghdr* header = CMSG_FIRSTHDR(&message);
    for (std::size_t at = CMSG_LEN(0); header != nullptr && at < header->cmsg_len; at += sizeof(int)) {
        fds.emplace_back(field<int>({control.data(), control.size()}, at));
    }
    return true;
}

}  // namespace

class FakeXServer::Connection {
public:
    Connection(FakeXServer& fake, int client, int server)
        : fake_(fake), features_(fake.features_), client_(client), server_(server) {}

    void serve() {
        std::deque<UniqueFd> none;
        for (bool open = true; open;) {
            std::array<pollfd, 2> sockets{{{client_, POLLIN}, {server_, POLLIN}}};
            poll(sockets.data(), sockets.size(), -1);
            if (sockets[0].revents != 0) open = receive_with_fds(client_, requests_, fds_) && pass_requests();
            if (open && sockets[1].revents != 0) open = receive_with_fds(server_, answers_, none) && pass_answers();
        }
        shutdown(client_, SHUT_RDWR);
        shutdown(server_, SHUT_RDWR);
    }

private:
    static constexpr std::uint8_t dri3_opcode = 250;
    static constexpr std::uint32_t first_monitor_id = 0x1f000000;

    static Bytes take(Bytes& from, std::size_t size) {
        if (from.size() < size) return {};
        Bytes taken = from.substr(0, size);
        from.erase(0, size);
        return taken;
    }

    UniqueFd take_fd() {
        UniqueFd fd = std::move(fds_.at(0));
        fds_.pop_front();
        return fd;
    }

    bool pass_requests() {
        while (requests_.size() >= (greeted_ ? 4 : 12)) {
            const auto word = [this](std::size_t offset) {
                return std::size_t{field<std::uint16_t>(requests_, offset)};
            };
            Bytes request = take(requests_, greeted_ ? 4 * word(2) : 12 + padded(word(6)) + padded(word(8)));
            if (request.empty()) break;
            UniqueFd fd;
            if (std::exchange(greeted_, true)) {
                ++sequence_;
                const std::string& extension = extensions_[field<std::uint8_t>(request)];
                const auto minor = field<std::uint8_t>(request, 1);
                if (request[0] == XCB_QUERY_EXTENSION) query_extension(request);
                if (extension == "MIT-SHM" && minor == XCB_SHM_ATTACH_FD) fd = take_fd();
                if (extension == "DRI3") request = dri3(minor, request);
                if (extension == "Present") request = present(minor, request);
                if (extension == "RANDR" && !features_.monitors.empty()) request = randr(minor, request);
            }
            if (!send_with_fd(server_, request, fd)) return false;
        }
        return true;
    }

    bool pass_answers() {
        while (answers_.size() >= 32) {
            const int type = field<std::uint8_t>(answers_);
            const std::size_t extra = type == 1 || type == XCB_GE_GENERIC ? field<std::uint32_t>(answers_, 4) : 0;
            Bytes answer = take(answers_, welcomed_ ? 32 + 4 * extra : 8 + 4U * field<std::uint16_t>(answers_, 6));
            if (answer.empty()) break;
            if (std::exchange(welcomed_, true)) {
                const auto edit = type == 1 ? edits_.extract(field<std::uint16_t>(answer, 2)) : Edits::node_type();
                if (edit) edit.mapped()(answer);
                if (type == XCB_GE_GENERIC && releases_by_timeline(answer)) continue;
            }
            if (!send_with_fd(client_, answer, std::exchange(reply_fd_, {}))) return false;
        }
        return true;
    }

    /// Xvfb gets a request with a reply, and `reply` takes that reply's place.
    Bytes answer_with(Bytes reply, bool with_device = false) {
        reply.resize(std::max<std::size_t>(padded(reply.size()), 32));
        set_field(reply, 2, sequence_);
        edits_[sequence_] = [this, reply, with_device](Bytes& answer) {
            answer = reply;
            if (answer[0] == 1) set_field(answer, 4, static_cast<std::uint32_t>(answer.size() / 4 - 8));
            if (with_device) reply_fd_.reset(open("/dev/null", O_RDWR | O_CLOEXEC));
        };
        return bytes_of(xcb_get_input_focus_request_t{XCB_GET_INPUT_FOCUS, 0, 1});
    }

    static Bytes nothing() { return bytes_of(xcb_no_operation_request_t{XCB_NO_OPERATION, 0, 1}); }

    void query_extension(const Bytes& request) {
        edits_[sequence_] = [this, name = request.substr(8, field<std::uint16_t>(request, 4))](Bytes& reply) {
            auto extension = field<xcb_query_extension_reply_t>(reply);
            if (name == "DRI3") {
                extension.present = features_.dri3_minor ? 1 : 0;
                extension.major_opcode = dri3_opcode;
            }
            if (extension.present != 0) extensions_[extension.major_opcode] = name;
            if (std::ranges::count(features_.added_extensions, name) > 0) extension.present = 1;
            if (std::ranges::count(features_.hidden_extensions, name) > 0) extension.present = 0;
            set_field(reply, 0, extension);
        };
    }

    Bytes dri3(std::uint8_t minor, const Bytes& request) {
        constexpr std::uint8_t import_syncobj = 10;
        constexpr std::uint8_t free_syncobj = 11;
        const std::uint32_t version = features_.dri3_minor.value_or(0);
        const auto id = field<std::uint32_t>(request, 4);
        EXPECT_GE(version, minor >= import_syncobj ? 4U : minor >= XCB_DRI3_GET_SUPPORTED_MODIFIERS ? 2U : 0U);
        switch (minor) {
            case XCB_DRI3_QUERY_VERSION:
                return answer_with(bytes_of(xcb_dri3_query_version_reply_t{
                    1, 0, 0, 0, 1, std::min(version, field<xcb_dri3_query_version_request_t>(request).minor_version)}));
            case XCB_DRI3_OPEN: return answer_with(bytes_of(xcb_dri3_open_reply_t{1, 1}), true);
            case XCB_DRI3_GET_SUPPORTED_MODIFIERS: {
                Bytes reply = bytes_of(xcb_dri3_get_supported_modifiers_reply_t{
                    1, 0, 0, 0, 0, static_cast<std::uint32_t>(features_.modifiers.size())});
                for (const std::uint64_t modifier : features_.modifiers) reply += bytes_of(modifier);
                return answer_with(reply);
            }
            case XCB_DRI3_PIXMAP_FROM_BUFFER: {
                const auto from = field<xcb_dri3_pixmap_from_buffer_request_t>(request);
                imports_[id] = {std::make_shared<UniqueFd>(take_fd())};
                return bytes_of(xcb_create_pixmap_request_t{XCB_CREATE_PIXMAP, from.depth, 4, id, from.drawable,
                                                            from.width, from.height});
            }
            case XCB_DRI3_PIXMAP_FROM_BUFFERS: {
                const auto from = field<xcb_dri3_pixmap_from_buffers_request_t>(request);
                imports_[id] = {std::make_shared<UniqueFd>(take_fd()), from.modifier, from.num_buffers};
                for (int plane = 1; plane < from.num_buffers; ++plane) take_fd();
                return bytes_of(xcb_create_pixmap_request_t{XCB_CREATE_PIXMAP, from.depth, 4, id, from.window,
                                                            from.width, from.height});
            }
            case import_syncobj: {
                EXPECT_EQ(request.size(), 12U);
                const UniqueFd fd = take_fd();
                if (features_.refuses_syncobjs) return answer_with(bytes_of(xcb_request_error_t{0, XCB_ALLOC}));
                if (!device_) device_.reset(open(device_path, O_RDWR | O_CLOEXEC));
                EXPECT_EQ(drmSyncobjFDToHandle(device_.get(), fd.get(), &syncobjs_[id]), 0);
                ++fake_.live_syncobjs_;
                return nothing();
            }
            case free_syncobj:
                EXPECT_EQ(syncobjs_.erase(id), 1U);
                --fake_.live_syncobjs_;
                return nothing();
            default: ADD_FAILURE() << "DRI3 request " << int{minor}; return nothing();
        }
    }

    Bytes present(std::uint8_t minor, Bytes request) {
        constexpr std::uint8_t pixmap_synced = 5;
        const std::uint32_t capabilities = features_.present_capabilities;
        if (minor == XCB_PRESENT_QUERY_VERSION && capabilities != 0) {
            return answer_with(bytes_of(xcb_present_query_version_reply_t{
                1, 0, 0, 0, 1, std::min(4U, field<xcb_present_query_version_request_t>(request).minor_version)}));
        }
        if (minor == XCB_PRESENT_QUERY_CAPABILITIES) {
            return answer_with(bytes_of(xcb_present_query_capabilities_reply_t{1, 0, 0, 0, capabilities}));
        }
        if (minor != XCB_PRESENT_PIXMAP && minor != pixmap_synced) return request;

        Frame frame{Clock::now()};
        if (minor == pixmap_synced) {
            EXPECT_NE(capabilities & syncobj_capability, 0U);
            EXPECT_EQ(request.size(), 88U);
            const auto acquire = field<std::uint64_t>(request, 40);
            const auto release = field<std::uint64_t>(request, 48);
            EXPECT_TRUE(acquire > 0 && acquire < release);
            frame.acquire_fence = fence_at(syncobjs_.at(field<std::uint32_t>(request, 32)), acquire);
            release_points_[field<std::uint32_t>(request, 12)] = {syncobjs_.at(field<std::uint32_t>(request, 36)),
                                                                  release};
            // Without its points it is PresentPixmap, with no fences.
            request.replace(32, 24, 8, '\0');
            set_field(request, 1, std::uint8_t{XCB_PRESENT_PIXMAP});
            set_field(request, 2, static_cast<std::uint16_t>(request.size() / 4));
        }
        auto sent = field<xcb_present_pixmap_request_t>(request);
        frame.options = sent.options;
        if (imports_.contains(sent.pixmap)) frame.dma_buf = imports_[sent.pixmap];
        if ((capabilities & may_tear_capability) != 0) sent.options &= ~may_tear_option;
        const std::scoped_lock lock(fake_.mutex_);
        if (sent.x_off == 0) fake_.frames_.push_back(frame);
        return bytes_of(sent);
    }

    [[nodiscard]] std::shared_ptr<UniqueFd> fence_at(std::uint32_t timeline, std::uint64_t point) const {
        std::uint32_t binary = 0;
        int fd = -1;
        drmSyncobjCreate(device_.get(), 0, &binary);
        EXPECT_EQ(drmSyncobjTransfer(device_.get(), binary, 0, timeline, point, 0), 0) << "the point has no fence";
        drmSyncobjExportSyncFile(device_.get(), binary, &fd);
        drmSyncobjDestroy(device_.get(), binary);
        return std::make_shared<UniqueFd>(fd);
    }

    /// A frame with a release point gets no IdleNotify.
    bool releases_by_timeline(const Bytes& event) {
        const auto idle = field<xcb_present_idle_notify_event_t>(event);
        if (extensions_[idle.extension] != "Present" || idle.event_type != XCB_PRESENT_IDLE_NOTIFY) return false;
        const auto entry = release_points_.extract(idle.serial);
        if (!entry) return false;
        auto [timeline, point] = entry.mapped();
        if (!features_.release_fence) return drmSyncobjTimelineSignal(device_.get(), &timeline, &point, 1) == 0;
        std::uint32_t binary = 0;
        drmSyncobjCreate(device_.get(), 0, &binary);
        drmSyncobjImportSyncFile(device_.get(), binary, features_.release_fence().get());
        drmSyncobjTransfer(device_.get(), timeline, point, binary, 0, 0);
        return drmSyncobjDestroy(device_.get(), binary) == 0;
    }

    /// A monitor's CRTC, output and mode have one id.
    Bytes randr(std::uint8_t minor, const Bytes& request) {
        const auto& monitors = features_.monitors;
        const auto count = static_cast<std::uint16_t>(monitors.size());
        if (minor == XCB_RANDR_GET_SCREEN_RESOURCES_CURRENT) {
            Bytes ids;
            Bytes modes;
            for (std::uint32_t at = 0; at < count; ++at) {
                ids += bytes_of(first_monitor_id + at);
                modes += bytes_of(xcb_randr_mode_info_t{.id = first_monitor_id + at,
                                                        .dot_clock = monitors[at].hertz * 1000 * 500,
                                                        .htotal = 1000,
                                                        .vtotal = 500});
            }
            const xcb_randr_get_screen_resources_current_reply_t head{1, 0, 0, 0, 0, 0, count, count, count};
            return answer_with(bytes_of(head) + ids + ids + modes);
        }
        if (minor == XCB_RANDR_GET_CRTC_INFO) {
            const auto id = field<std::uint32_t>(request, 4);
            const Rect area = monitors.at(id - first_monitor_id).area;
            return answer_with(bytes_of(xcb_randr_get_crtc_info_reply_t{
                1, 0, 0, 0, 0, static_cast<std::int16_t>(area.x), static_cast<std::int16_t>(area.y),
                static_cast<std::uint16_t>(area.width), static_cast<std::uint16_t>(area.height), id}));
        }
        if (minor != XCB_RANDR_GET_OUTPUT_PROPERTY) return request;
        return answer_with(bytes_of(xcb_randr_get_output_property_reply_t{1, 32, 0, 0, XCB_ATOM_INTEGER, 0, 1}) +
                           bytes_of(std::uint32_t{features_.vrr_capable ? 1U : 0U}));
    }

    using Edits = std::map<std::uint16_t, std::function<void(Bytes&)>>;

    FakeXServer& fake_;
    const Features& features_;
    int client_;
    int server_;
    Bytes requests_;
    Bytes answers_;
    std::deque<UniqueFd> fds_;
    UniqueFd reply_fd_;
    bool greeted_ = false;
    bool welcomed_ = false;
    std::uint16_t sequence_ = 0;
    Edits edits_;
    std::map<std::uint8_t, std::string> extensions_;
    UniqueFd device_;
    std::map<std::uint32_t, Import> imports_;
    std::map<std::uint32_t, std::uint32_t> syncobjs_;
    std::map<std::uint32_t, std::pair<std::uint32_t, std::uint64_t>> release_points_;  ///< By Present's serial.
};

FakeXServer::FakeXServer(Server& xvfb, Features features)
    : xvfb_(xvfb),
      features_(std::move(features)),
      proxy_(xvfb.environment().at("DISPLAY"), false, [this](int client, int server) {
          const TestDriver::Aside aside;
          Connection(*this, client, server).serve();
      }) {}

std::unique_ptr<TestWindow> FakeXServer::open_window(Extent extent) {
    return std::make_unique<XWindow>(connect_to_x(proxy_.display()), xvfb_.environment().at("DISPLAY"), extent);
}

std::vector<FakeXServer::Frame> FakeXServer::frames() const {
    const std::scoped_lock lock(mutex_);
    return frames_;
}

}  // namespace vitrine::test
