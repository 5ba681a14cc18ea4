#pragma once

#include <string>

#include "base/fd.hpp"

namespace vitrine {

/// The temporary file to which the program and its children append their frame records.
class RecordFile {
public:
    RecordFile();
    ~RecordFile() { remove_name(); }
    RecordFile(const RecordFile&) = delete;
    RecordFile& operator=(const RecordFile&) = delete;

    /// Once the file has no name, this is its link in /proc.
    [[nodiscard]] std::string path() const;
    void remove_name();

private:
    UniqueFd file_;
    std::string directory_;
    std::string name_;
};

}  // namespace vitrine
