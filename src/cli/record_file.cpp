#include "cli/record_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <cstdlib>
#include <system_error>

namespace vitrine {

// The file needs a name: the kernel refuses this process's links in /proc to a child that has dropped capabilities
// or changed its user, and sandboxes close the fds that they inherit. Any user may append to it, but only one who
// has the name can find it, because the directory cannot be listed.
RecordFile::RecordFile() {
    const char* temporary = std::getenv("TMPDIR");
    std::string directory = temporary != nullptr && *temporary == '/' ? temporary : "/tmp";
    directory += "/vitrine-XXXXXX";
    if (mkdtemp(directory.data()) != nullptr) {
        directory_ = directory;
        name_ = directory + "/frames-XXXXXX";
        file_.reset(mkostemp(name_.data(), O_CLOEXEC));
        if (file_ && fchmod(file_.get(), 0622) == 0 && chmod(directory.c_str(), 0711) == 0) return;
        remove_name();
    }
    file_.reset(memfd_create("vitrine-records", MFD_CLOEXEC));
    if (!file_) throw std::system_error(errno, std::generic_category(), "cannot make a file for the frame records");
}

std::string RecordFile::path() const {
    return !name_.empty() ? name_ : "/proc/" + std::to_string(getpid()) + "/fd/" + std::to_string(file_.get());
}

void RecordFile::remove_name() {
    if (name_.empty()) return;
    unlink(name_.c_str());
    rmdir(directory_.c_str());
    name_.clear();
}

}  // namespace vitrine
