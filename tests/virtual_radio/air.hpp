// The air between virtual radios: one sparse file for each transmitter.
//
// Sample n of a file is what that transmitter radiates n sample periods after an epoch that all
// share, as a pair of 16-bit integers. Holes are silence. Since the wall clock alone decides what
// is on the air, the radios need no threads, and a busy machine makes them late but not wrong.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

using Sample = std::complex<float>;

class Track {
public:
    explicit Track(const std::string &path) : fd_(open(path.c_str(), O_RDWR | O_CREAT, 0600)) {
        if (fd_ < 0) throw std::runtime_error("cannot open " + path);
    }
    Track(const Track &) = delete;
    ~Track() { close(fd_); }

    // A writer holds the lock from reading the clock until its samples are in place, so that no
    // listener can pass that point first.
    void lock() { flock(fd_, LOCK_EX); }
    void unlock() { flock(fd_, LOCK_UN); }

    void write(int64_t start, const Sample *samples, size_t count) {
        for (; count > 0 && *samples == Sample(); --count, ++start) ++samples;
        std::vector<Stored> stored(count);
        std::transform(samples, samples + count, stored.begin(), [](Sample sample) {
            return Stored{int16_t(sample.real() * kScale), int16_t(sample.imag() * kScale)};
        });
        if (pwrite(fd_, stored.data(), count * kSize, start * kSize) != int64_t(count) * kSize)
            throw std::runtime_error("cannot write to the air");
    }

    void cancelFrom(int64_t start) {
        struct stat status;
        if (fstat(fd_, &status) == 0 && status.st_size > start * kSize &&
            ftruncate(fd_, start * kSize) != 0)
            throw std::runtime_error("cannot cut the air");
    }

    // Adds the track to `samples`, times a gain that turns by `step` each sample.
    void mixInto(Sample *samples, int64_t start, size_t count, std::complex<double> gain,
                 std::complex<double> step) {
        std::vector<Stored> stored(count);
        lock();
        const int64_t found = pread(fd_, stored.data(), count * kSize, start * kSize) / kSize;
        unlock();
        gain /= kScale;
        for (int64_t n = 0; n < found; ++n, gain *= step)
            samples[n] += Sample(gain) * Sample(stored[n].i, stored[n].q);
    }

private:
    struct Stored {
        int16_t i, q;
    };
    static constexpr int64_t kSize = sizeof(Stored);
    static constexpr float kScale = 127 * 128;
    const int fd_;
};
