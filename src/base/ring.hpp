#pragma once

#include <array>
#include <cstddef>

namespace vitrine {

/// A queue in fixed storage. The caller checks `full` before `push` and `empty` before `pop`.
template <class T, std::size_t Capacity>
class Ring {
public:
    [[nodiscard]] bool empty() const { return size_ == 0; }
    [[nodiscard]] bool full() const { return size_ == Capacity; }
    [[nodiscard]] std::size_t size() const { return size_; }

    T& operator[](std::size_t position) { return items_[(first_ + position) % Capacity]; }
    const T& operator[](std::size_t position) const { return items_[(first_ + position) % Capacity]; }

    T& push(const T& item) { return (*this)[size_++] = item; }
    void pop() {
        first_ = (first_ + 1) % Capacity;
        --size_;
    }

private:
    std::array<T, Capacity> items_{};
    std::size_t first_ = 0;
    std::size_t size_ = 0;
};

}  // namespace vitrine
