#include "backend/window_events.hpp"

namespace vitrine {

Inbox::Inbox() {
    constexpr std::size_t usual_most = 192;
    unread_.reserve(usual_most);
    taken_.reserve(usual_most);
}

void Inbox::report(const WindowEvent& event) noexcept {
    const std::scoped_lock lock(mutex_);
    try {
        unread_.push_back(event);
    } catch (const std::bad_alloc&) {
        unread_.back() = Lost{"there was no memory for the server's events"};
    }
    if (reader_ != nullptr) reader_->run_soon();
}

void Inbox::deliver_to(Task* reader) {
    const std::scoped_lock lock(mutex_);
    reader_ = reader;
    if (reader_ != nullptr && !unread_.empty()) reader_->run_soon();
}

bool Inbox::empty() {
    const std::scoped_lock lock(mutex_);
    return unread_.empty();
}

const std::vector<WindowEvent>& Inbox::take() {
    taken_.clear();
    const std::scoped_lock lock(mutex_);
    unread_.swap(taken_);
    return taken_;
}

}  // namespace vitrine
