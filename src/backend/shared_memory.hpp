#pragma once

#include "backend/buffer.hpp"

namespace vitrine {

/// A sealed memfd with room to grow. Pages beyond the last `fit` cost only address space.
class SharedMemory : public Memory {
public:
    explicit SharedMemory(const Layout& layout);
    ~SharedMemory() override;
    SharedMemory(const SharedMemory&) = delete;
    SharedMemory& operator=(const SharedMemory&) = delete;

    [[nodiscard]] std::byte* data() const override { return data_; }
    bool fit(const Layout& layout) override;
    void shrink() override;

    [[nodiscard]] std::size_t capacity() const { return capacity_; }
    /// The fd, once, to send to a server. The mapping does not need it.
    UniqueFd take_fd() { return std::move(fd_); }

private:
    UniqueFd fd_;
    std::byte* data_ = nullptr;
    std::size_t capacity_ = 0;
    std::size_t needed_ = 0;
    std::size_t backed_ = 0;
};

}  // namespace vitrine
