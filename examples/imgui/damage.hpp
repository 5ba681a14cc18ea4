#pragma once

#include <imgui.h>

#include <array>
#include <cfloat>
#include <deque>
#include <vector>

/// In pixels. It starts out empty.
struct Box {
    float left = FLT_MAX;
    float top = FLT_MAX;
    float right = -FLT_MAX;
    float bottom = -FLT_MAX;

    [[nodiscard]] bool empty() const { return left >= right || top >= bottom; }
    [[nodiscard]] Box joined(const Box& other) const;
    [[nodiscard]] Box clipped(const Box& other) const;
    bool operator==(const Box&) const = default;
};

/// Finds what changes from frame to frame, which Dear ImGui does not say, by comparing the triangles that it draws.
/// It cannot see a texture's pixels change, or what a draw callback does: call `invalidate` then.
class Damage {
public:
    /// Takes the next frame. What it changes is added to `pending`.
    void add_frame(const ImDrawData& frame);
    /// All of the window and of every image must be drawn again.
    void invalidate();
    void presented();

    /// Where the latest frame differs from the last one that was presented.
    [[nodiscard]] Box pending() const { return pending_; }
    /// Where it differs from an image that was presented `age` presents ago.
    [[nodiscard]] Box since(unsigned age) const;

private:
    struct Triangle {
        std::array<ImDrawVert, 3> corners;
        Box clip;
        ImTextureID texture;

        [[nodiscard]] Box bounds() const;
        bool operator==(const Triangle& other) const;
    };

    std::vector<Triangle> triangles_;
    Box pending_;
    std::deque<Box> of_presents_;  ///< The latest first.
};
