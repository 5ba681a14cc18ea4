#include "drirc/xml_document.hpp"

#include <expat.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <memory>

namespace vitrine {

namespace {

using namespace std::string_view_literals;

/// Empty if iconv does not know `encoding`. What cannot be converted becomes a byte that no UTF-8 has, so that
/// expat finds its line.
std::optional<std::string> to_utf8(std::string_view bytes, const char* encoding) {
    std::string text(4 * bytes.size() + 1, '\0');
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == reinterpret_cast<iconv_t>(-1)) return std::nullopt;
    char* in = const_cast<char*>(bytes.data());
    char* out = text.data();
    std::size_t in_left = bytes.size();
    std::size_t out_left = text.size() - 1;
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv(converter, nullptr, nullptr, &out, &out_left);
    iconv_close(converter);
    if (in_left > 0) *out++ = '\xff';
    text.resize(static_cast<std::size_t>(out - text.data()));
    return text;
}

// Expat's newer, 64-bit position calls would tie the layer to a version that a game's own copy may be older than.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

/// One run of expat.
class XmlParser {
public:
    /// With `converted_from`, the text is UTF-8 whatever it declares.
    XmlParser(std::string_view text, const char* converted_from)
        : parser_(XML_ParserCreate(converted_from != nullptr ? "UTF-8" : nullptr), XML_ParserFree) {
        if (!parser_) throw std::bad_alloc();
        XML_SetUserData(parser_.get(), this);
        XML_SetElementHandler(parser_.get(), on_start, on_end);
        XML_SetUnknownEncodingHandler(parser_.get(), on_unknown_encoding, this);
        if (XML_Parse(parser_.get(), text.data(), static_cast<int>(text.size()), XML_TRUE) == XML_STATUS_OK) return;
        code = XML_GetErrorCode(parser_.get());
        if (out_of_memory_ || code == XML_ERROR_NO_MEMORY) throw std::bad_alloc();
        if (document.error) return;
        const auto at = static_cast<std::size_t>(XML_GetCurrentByteIndex(parser_.get()));
        std::string reason = XML_ErrorString(code);
        if (code == XML_ERROR_UNKNOWN_ENCODING) reason += " " + unknown_encoding;
        if (code == XML_ERROR_INVALID_TOKEN && at < text.size() && static_cast<unsigned char>(text[at]) >= 0x80) {
            reason += std::string("; if the file is not in ") + (converted_from != nullptr ? converted_from : "UTF-8") +
                      ", declare its encoding";
        }
        document.error = {line(), column(), reason};
    }

    XmlDocument document;
    XML_Error code = XML_ERROR_NONE;
    std::string unknown_encoding;

private:
    [[nodiscard]] std::uint64_t line() const { return XML_GetCurrentLineNumber(parser_.get()); }
    [[nodiscard]] std::uint64_t column() const { return XML_GetCurrentColumnNumber(parser_.get()) + 1; }

    /// No exception may pass through expat.
    template <class Body>
    static void handle(void* user, Body body) noexcept {
        XmlParser& self = *static_cast<XmlParser*>(user);
        try {
            body(self);
        } catch (const std::exception&) {
            self.out_of_memory_ = true;
        }
        if (self.out_of_memory_ || self.document.error) XML_StopParser(self.parser_.get(), XML_FALSE);
    }

    static void on_start(void* user, const char* name, const char** attributes) {
        handle(user, [&](XmlParser& self) { self.open(name, attributes); });
    }

    static void on_end(void* user, const char* /*name*/) {
        std::vector<std::size_t>& open = static_cast<XmlParser*>(user)->open_;
        if (!open.empty()) open.pop_back();
    }

    static int on_unknown_encoding(void* user, const char* name, XML_Encoding* /*table*/) {
        handle(user, [&](XmlParser& self) { self.unknown_encoding = name; });
        return XML_STATUS_ERROR;
    }

    void open(const char* name, const char** attributes) {
        if (open_.size() == XmlDocument::max_depth) {
            document.error = {line(), column(),
                              "elements are nested over the limit of " + std::to_string(XmlDocument::max_depth)};
            return;
        }
        XmlElement element{.name = name, .line = line(), .column = column()};
        if (!open_.empty()) element.parent = open_.back();
        // A DTD's default attributes follow these. Each element would get a copy, with no bound on the total.
        const int specified = XML_GetSpecifiedAttributeCount(parser_.get());
        for (int at = 0; at < specified; at += 2) element.attributes.emplace_back(attributes[at], attributes[at + 1]);
        open_.push_back(document.elements.size());
        document.elements.push_back(std::move(element));
    }

    std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser_;
    std::vector<std::size_t> open_;
    bool out_of_memory_ = false;
};

#pragma GCC diagnostic pop

struct EncodingMark {
    std::string_view start;
    const char* encoding;
};

/// UTF-32's come first, since one of them starts as UTF-16's does. The last two are files with no mark.
constexpr auto encoding_marks = std::to_array<EncodingMark>({
    {"\xff\xfe\0\0"sv, "UTF-32LE"},
    {"\0\0\xfe\xff"sv, "UTF-32BE"},
    {"\xff\xfe"sv, "UTF-16LE"},
    {"\xfe\xff"sv, "UTF-16BE"},
    {"\xef\xbb\xbf"sv, "UTF-8"},
    {"<\0"sv, "UTF-16LE"},
    {"\0<"sv, "UTF-16BE"},
});

}  // namespace

const std::string* XmlElement::attribute(std::string_view wanted) const {
    const auto found = std::ranges::find_if(attributes, [&](const auto& each) { return each.first == wanted; });
    return found != attributes.end() ? &found->second : nullptr;
}

XmlDocument parse_xml(std::string_view bytes) {
    // An editor that saves in another encoding writes the mark, and leaves the declaration as it was.
    for (const auto& [start, encoding] : encoding_marks) {
        if (!bytes.starts_with(start)) continue;
        if (const auto text = to_utf8(bytes, encoding)) return XmlParser(*text, encoding).document;
    }
    XmlParser parser(bytes, nullptr);
    if (parser.code == XML_ERROR_INCORRECT_ENCODING) return XmlParser(bytes, "UTF-8").document;
    if (parser.code == XML_ERROR_UNKNOWN_ENCODING) {
        const char* encoding = parser.unknown_encoding.c_str();
        if (const auto text = to_utf8(bytes, encoding)) return XmlParser(*text, encoding).document;
    }
    return std::move(parser.document);
}

}  // namespace vitrine
