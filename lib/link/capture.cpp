// A pcapng file. Network frames get made-up IPv4 headers with the protocol's usual port, and serial frames
// name their dissector, so that Wireshark decodes both with no settings.

#include <arpa/inet.h>

#include <array>
#include <cstdio>
#include <map>
#include <mutex>

#include "core/descriptor.hpp"
#include "core/fail.hpp"
#include "core/wire.hpp"
#include "rfid/text.hpp"
#include "rfid/trace.hpp"

namespace rfid {
namespace {

// The file's interfaces, in the order of their link types.
enum class Interface : std::uint8_t { ip, named_dissector, can };
constexpr std::array<std::uint16_t, 3> link_type_numbers{101, 252, 227};

Bytes block(std::uint32_t type, ByteView body) {
    const std::size_t length = body.size() + 12;
    return Builder().le32(type).le32(length).bytes(body).le32(length).take();
}

std::uint16_t internet_checksum(ByteView header) {
    std::uint32_t sum = 0;
    for (Cursor words(header); !words.at_end();) sum += words.be16();
    while (sum > 0xFFFF) sum = (sum & 0xFFFF) + (sum >> 16);
    return static_cast<std::uint16_t>(~sum);
}

/// Source and destination port.
std::pair<std::uint32_t, std::uint32_t> ports_of(const Wire& wire, Direction direction) {
    const std::uint32_t caller = 49152 + wire.id % 16384;
    if ((direction == Direction::sent) != wire.we_serve) return {caller, wire.port};
    return {wire.port, caller};
}

Bytes named_frame(const Wire& wire, Direction direction, ByteView bytes) {
    const Bytes name = Builder().text(wire.dissector.empty() ? "data" : wire.dissector).pad_to(4).take();
    const auto [source, destination] = ports_of(wire, direction);
    Builder frame;
    frame.be16(12).be16(name.size()).bytes(name);
    frame.be16(25).be16(4).be32(source).be16(26).be16(4).be32(destination);
    return frame.be32(0).bytes(bytes).take();
}

class PcapFile final : public Capture {
public:
    explicit PcapFile(const std::string& path) : path_(path), file_(std::fopen(path.c_str(), "wbe")) {
        if (file_ == nullptr)
            fail(Failure::bad_input, "cannot create {}: {}", printable(path), system_message());
        store(block(0x0A0D0D0A, Builder().le32(0x1A2B3C4D).le16(1).le16(0).le32(~0U).le32(~0U).take()));
        for (const std::uint16_t type : link_type_numbers)
            store(block(1, Builder().le32(type).le32(0).take()));
    }
    PcapFile(const PcapFile&) = delete;
    PcapFile& operator=(const PcapFile&) = delete;
    ~PcapFile() override { std::fclose(file_); }

    void frame(const Wire& wire, Direction direction, ByteView bytes, std::string_view meaning) override {
        const std::lock_guard lock(mutex_);
        switch (wire.medium) {
            case Medium::serial:
                return packet(Interface::named_dissector, direction, named_frame(wire, direction, bytes),
                              meaning);
            case Medium::can: return packet(Interface::can, direction, bytes, meaning);
            case Medium::tcp:
            case Medium::udp:
                return packet(Interface::ip, direction, ip_packet(wire, direction, bytes), meaning);
        }
    }

    void check() const override {
        const std::lock_guard lock(mutex_);
        if (error_ != 0) fail(Failure::link, "cannot write {}: {}", printable(path_), system_message(error_));
    }

private:
    Bytes ip_packet(const Wire& wire, Direction direction, ByteView bytes) {
        const bool sent = direction == Direction::sent;
        const auto [source, destination] = ports_of(wire, direction);
        Builder segment;
        segment.be16(source).be16(destination);
        if (wire.medium == Medium::udp) {
            segment.be16(bytes.size() + 8).be16(0);
        } else {
            auto& offsets = stream_offsets_[wire.id];
            segment.be32(1 + offsets[sent ? 0 : 1]).be32(1 + offsets[sent ? 1 : 0]);
            segment.be16(0x5018).be16(0xFFFF).be32(0);
            offsets[sent ? 0 : 1] += static_cast<std::uint32_t>(bytes.size());
        }
        in_addr parsed{};
        const std::uint32_t ours = 0xC0000201;  // From the range for documentation, as is the stand-in below.
        const std::uint32_t theirs =
            ::inet_pton(AF_INET, wire.place.c_str(), &parsed) == 1 ? ntohl(parsed.s_addr) : ours + 1;
        const auto header = [&](std::uint16_t checksum) {
            Builder ip;
            ip.be16(0x4500).be16(20 + segment.size() + bytes.size()).be32(0x4000).u8(64);
            ip.u8(wire.medium == Medium::udp ? IPPROTO_UDP : IPPROTO_TCP).be16(checksum);
            return ip.be32(sent ? ours : theirs).be32(sent ? theirs : ours).take();
        };
        const Bytes ip = header(internet_checksum(header(0)));
        return Builder().bytes(ip).bytes(segment.take()).bytes(bytes).take();
    }

    void packet(Interface interface, Direction direction, ByteView bytes, std::string_view meaning) {
        const auto now = static_cast<std::uint64_t>(
            std::chrono::duration_cast<Duration>(std::chrono::system_clock::now().time_since_epoch())
                .count());
        const std::string comment = printable(meaning.substr(0, 1000));
        Builder body;
        body.le32(static_cast<std::uint8_t>(interface)).le32(now >> 32).le32(now);
        body.le32(bytes.size()).le32(bytes.size()).bytes(bytes).pad_to(4);
        if (!comment.empty()) body.le16(1).le16(comment.size()).text(comment).pad_to(4);
        body.le16(2).le16(4).le32(direction == Direction::sent ? 2 : 1).le32(0);
        store(block(6, body.take()));
    }

    /// Flushed at once, so that a killed tool leaves a whole file.
    void store(ByteView bytes) {
        if (error_ != 0) return;
        if (std::fwrite(bytes.data(), bytes.size(), 1, file_) != 1 || std::fflush(file_) != 0) error_ = errno;
    }

    std::string path_;
    std::FILE* file_;
    mutable std::mutex mutex_;
    int error_ = 0;
    std::map<std::uint32_t, std::array<std::uint32_t, 2>> stream_offsets_;
};

}  // namespace

std::unique_ptr<Capture> open_capture(const std::string& path) {
    fill_standard_descriptors();
    auto capture = std::make_unique<PcapFile>(path);
    capture->check();
    return capture;
}

}  // namespace rfid
