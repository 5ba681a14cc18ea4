#include "drirc/drirc_file.hpp"

#include <regex.h>

#include <algorithm>
#include <charconv>

namespace vitrine {

namespace {

std::string_view without_spaces(std::string_view text) {
    constexpr std::string_view spaces = " \f\n\r\t\v";
    text.remove_prefix(std::min(text.find_first_not_of(spaces), text.size()));
    return text.substr(0, text.find_last_not_of(spaces) + 1);
}

/// Decimal, hexadecimal or octal, as in C. Mesa keeps it in an int, so a version from 2^31 on is negative.
std::optional<std::int32_t> parse_c_integer(std::string_view text) {
    text = without_spaces(text);
    const bool negative = text.starts_with('-');
    if (negative || text.starts_with('+')) text.remove_prefix(1);
    const int base = text.starts_with("0x") || text.starts_with("0X") ? 16 : text.starts_with('0') ? 8 : 10;
    if (base == 16) text.remove_prefix(2);
    std::uint32_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number, base);
    if (error != std::errc() || end != text.end()) return std::nullopt;
    return static_cast<std::int32_t>(negative ? 0 - number : number);
}

/// As in Mesa, a condition that cannot be understood is reported and then holds, unless it is a digest.
class DrircMatcher {
public:
    DrircMatcher(const XmlDocument& document, ProgramIdentity& program)
        : elements_(document.elements), program_(program), verdicts_(elements_.size()) {
        file.error = document.error;
        for (const XmlElement& element : elements_) {
            if (element.name == "option") take_option(element);
        }
    }

    DrircFile file;

private:
    void complain(const XmlElement& element, const std::string& text) {
        if (!file.error) file.error = {element.line, element.column, text};
    }

    void complain_of(const XmlElement& element, const char* attribute, const char* fault) {
        complain(element, std::string(attribute) + "=\"" + element.attribute(attribute)->substr(0, 80) + "\" " + fault);
    }

    void check_attributes(const XmlElement& element, std::initializer_list<std::string_view> known) {
        for (const auto& attribute : element.attributes) {
            if (std::ranges::count(known, attribute.first) == 0)
                complain(element, "<" + element.name + "> has no attribute " + attribute.first + ", so it is ignored");
        }
    }

    bool pattern_matches(const XmlElement& element, const char* attribute, const std::string& name) {
        const std::string* pattern = element.attribute(attribute);
        if (pattern == nullptr) return true;
        regex_t compiled;
        if (regcomp(&compiled, pattern->c_str(), REG_EXTENDED | REG_NOSUB) != 0) {
            complain_of(element, attribute, "is no extended regular expression, so every name matches");
            return true;
        }
        const bool found = regexec(&compiled, name.c_str(), 0, nullptr, 0) != REG_NOMATCH;
        regfree(&compiled);
        return found;
    }

    bool version_matches(const XmlElement& element, const char* attribute, std::uint32_t version) {
        const std::string* range = element.attribute(attribute);
        if (range == nullptr) return true;
        const std::size_t colon = range->find(':');
        const auto first = parse_c_integer(range->substr(0, colon));
        const auto last = colon != std::string::npos ? parse_c_integer(range->substr(colon + 1)) : std::nullopt;
        if (!first || !last || *first >= *last) {
            complain_of(element, attribute, "is not FIRST:LAST with FIRST below LAST, so every version matches");
            return true;
        }
        return *first <= static_cast<std::int32_t>(version) && static_cast<std::int32_t>(version) <= *last;
    }

    bool digest_matches(const XmlElement& element, const char* attribute, const std::string& digest) {
        const std::string& wanted = *element.attribute(attribute);
        if (!digest.empty() && wanted.size() != digest.size()) complain_of(element, attribute, "has the wrong length");
        return !digest.empty() && wanted == digest;
    }

    /// Mesa's Vulkan drivers name no kernel driver and no device, and are always on screen 0.
    bool device_matches(const XmlElement& element) {
        check_attributes(element, {"driver", "screen", "kernel_driver", "device"});
        if (element.attribute("kernel_driver") != nullptr || element.attribute("device") != nullptr) return false;
        const std::string* screen = element.attribute("screen");
        const auto number = screen != nullptr ? parse_c_integer(*screen) : 0;
        if (!number) complain_of(element, "screen", "is no number, so every screen matches");
        return number.value_or(0) == 0;
    }

    /// Beside `executable`, only the first of these that the element has counts.
    bool name_matches(const XmlElement& element) {
        if (element.attribute("executable_regexp") != nullptr)
            return pattern_matches(element, "executable_regexp", program_.executable);
        if (element.attribute("sha1") != nullptr) return digest_matches(element, "sha1", program_.sha1());
        if (element.attribute("blake3") != nullptr) return digest_matches(element, "blake3", program_.blake3());
        return pattern_matches(element, "application_name_match", program_.application);
    }

    bool application_matches(const XmlElement& element) {
        check_attributes(element, {"name", "executable", "executable_regexp", "sha1", "blake3",
                                   "application_name_match", "application_versions"});
        const std::string* executable = element.attribute("executable");
        return (executable == nullptr || *executable == program_.executable) && name_matches(element) &&
               version_matches(element, "application_versions", program_.application_version);
    }

    bool engine_matches(const XmlElement& element) {
        check_attributes(element, {"name", "engine_name_match", "engine_versions"});
        return pattern_matches(element, "engine_name_match", program_.engine) &&
               version_matches(element, "engine_versions", program_.engine_version);
    }

    bool section_matches(const XmlElement& element) {
        if (element.name == "device") return device_matches(element);
        if (element.name == "application") return application_matches(element);
        if (element.name == "engine") return engine_matches(element);
        if (element.name == "shader") return false;
        if (element.name != "driconf") complain(element, "<" + element.name + "> is no section, so it is ignored");
        return true;
    }

    void take_option(const XmlElement& element) {
        const std::string* name = element.attribute("name");
        if (name == nullptr) return complain(element, "<option> has no name");
        const auto* known = std::ranges::find(mesa_option_names, *name);
        if (known == mesa_option_names.end()) return;
        const auto option = static_cast<MesaOption>(known - mesa_option_names.begin());

        const std::string* driver = nullptr;
        for (std::optional<std::size_t> at = element.parent; at; at = elements_[*at].parent) {
            const XmlElement& section = elements_[*at];
            std::optional<bool>& verdict = verdicts_[*at];
            if (!verdict) verdict = section_matches(section);
            if (!*verdict) return;
            const std::string* named = section.name == "device" ? section.attribute("driver") : nullptr;
            if (named == nullptr) continue;
            if (named->empty() || named->size() > VK_MAX_DRIVER_NAME_SIZE || (driver != nullptr && *driver != *named))
                return;
            driver = named;
        }
        const std::string* text = element.attribute("value");
        const auto value = text != nullptr ? parse_mesa_value(option, *text) : std::nullopt;
        if (!value) {
            return complain(element, *name + "=\"" + (text != nullptr ? text->substr(0, 80) : "") +
                                         "\" is ignored; use " + valid_values(option));
        }
        file.assignments.push_back(
            {option, *value, driver != nullptr ? std::optional(*driver) : std::nullopt, element.line});
    }

    const std::vector<XmlElement>& elements_;
    ProgramIdentity& program_;
    std::vector<std::optional<bool>> verdicts_;
};

}  // namespace

std::optional<std::uint32_t> parse_mesa_value(MesaOption option, std::string_view text) {
    if (option == MesaOption::override_min_image_count) {
        const std::int32_t count = parse_c_integer(text).value_or(-1);
        return count >= 0 && count <= 999 ? std::optional(static_cast<std::uint32_t>(count)) : std::nullopt;
    }
    text = without_spaces(text);
    return text == "true" || text == "false" ? std::optional(text == "true" ? 1U : 0U) : std::nullopt;
}

const char* valid_values(MesaOption option) {
    return option == MesaOption::override_min_image_count ? "a number from 0 to 999" : "true or false";
}

DrircFile match_drirc(const XmlDocument& document, ProgramIdentity& program) {
    return DrircMatcher(document, program).file;
}

}  // namespace vitrine
