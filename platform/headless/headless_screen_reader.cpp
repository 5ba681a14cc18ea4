#include <filesystem>
#include <fstream>

#include "backend/screen_reader.hpp"
#include "base/failure.hpp"

namespace vitrine {

namespace {

class HeadlessScreenReader final : public ScreenReader {
public:
    explicit HeadlessScreenReader(const std::string& directory) : directory_(directory) {}

    std::vector<Pixels> read() override {
        std::filesystem::path oldest;
        for (const auto& entry : std::filesystem::directory_iterator(directory_)) {
            if (entry.path().extension() == ".ppm" && (oldest.empty() || entry.path() < oldest)) oldest = entry.path();
        }
        if (oldest.empty()) return {};

        std::ifstream file(oldest, std::ios::binary);
        std::string magic;
        Extent extent;
        int brightest = 0;
        (file >> magic >> extent.width >> extent.height >> brightest).ignore();
        picture_.resize(std::size_t{extent.width} * extent.height);
        std::vector<std::uint8_t> bytes(picture_.size() * 3);
        if (!file.read(reinterpret_cast<char*>(bytes.data()), static_cast<std::streamsize>(bytes.size())))
            fail(VK_ERROR_UNKNOWN, "cannot read %s", oldest.c_str());
        std::filesystem::remove(oldest);

        const std::uint8_t* rgb = bytes.data();
        for (std::uint32_t& pixel : picture_) {
            pixel = static_cast<std::uint32_t>(rgb[0] << 16 | rgb[1] << 8 | rgb[2]);
            rgb += 3;
        }
        return {{reinterpret_cast<std::byte*>(picture_.data()), extent, extent.width * 4}};
    }

private:
    std::filesystem::path directory_;
    std::vector<std::uint32_t> picture_;
};

}  // namespace

std::unique_ptr<ScreenReader> open_headless_screen_reader(const std::string& directory) {
    return std::make_unique<HeadlessScreenReader>(directory);
}

}  // namespace vitrine
