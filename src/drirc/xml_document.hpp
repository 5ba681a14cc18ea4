#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace vitrine {

struct XmlElement {
    std::string name;
    std::vector<std::pair<std::string, std::string>> attributes;
    std::optional<std::size_t> parent;  ///< An index into the document's elements.
    std::uint64_t line = 0;
    std::uint64_t column = 0;

    /// Null if it has no such attribute.
    [[nodiscard]] const std::string* attribute(std::string_view wanted) const;
};

struct XmlError {
    std::uint64_t line = 0;
    std::uint64_t column = 0;
    std::string text;
};

/// The elements of a document, in order and in UTF-8, up to its first error.
struct XmlDocument {
    static constexpr std::size_t max_depth = 16;

    std::vector<XmlElement> elements;
    std::optional<XmlError> error;
};

/// The encoding is that of the byte-order mark, or else the declared one if iconv knows it, or else UTF-8.
/// External entities are never loaded.
XmlDocument parse_xml(std::string_view bytes);

}  // namespace vitrine
