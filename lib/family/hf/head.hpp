#pragma once

#include "bus/process_image.hpp"
#include "family/hf/protocol/handshake.hpp"
#include "family/hf/protocol/layout.hpp"

namespace rfid::hf {

/// What we keep from one connection to the next, since tools take turns and connections break.
struct PersistentState {
    std::array<bool, 2> levels = {};  ///< Of the channels that are outputs.
    bool antenna_off = false;
    /// The latest codes that were queued by something other than our commands.
    std::vector<Code> old_codes = {};
    LinkCounts counts = {};    ///< Of commands, not of datagrams.
    std::uint64_t stalls = 0;  ///< Inputs that came so late that a tag could have passed unseen.
};

struct ChannelState {
    bool level = false;
    bool overload = false;
};

/// The result of a get or set command.
struct Answer {
    Bytes payload;
    /// Set only if the payload is all zeros, as it also is after a failure: the faults that were queued then.
    std::vector<Code> faults = {};
};

/// A head behind one cyclic connection. A command that it fails throws error_of() its codes; one that it does
/// not finish throws Cause::unanswered and leaves it broken(). One thread at a time.
class Head {
public:
    Head(ProcessImage& image, const Layout& layout, PersistentState& persistent, Options options);

    /// The image that asks for nothing but the outputs' levels.
    static Bytes idle_output(const Layout& layout, const PersistentState& persistent);

    [[nodiscard]] const Layout& layout() const { return layout_; }
    [[nodiscard]] bool broken() const { return stuck_ || image_.broken(); }

    [[nodiscard]] Duration cycle_time() const { return image_.cycle_time(); }

    /// On a new connection, waits for the field to come up before it says that no tag is there.
    std::optional<Tag> tag();
    /// Goes to the mode in which the head shows each tag by itself. If it shows none, returns the bytes that
    /// its inputs begin with for as long as that lasts.
    std::optional<Bytes> sign_of_empty_field();
    /// Reads in parts, with no idle cycle between them. A refusal or a stop may cut the result short.
    Bytes read(ByteRange range);
    void write(std::size_t address, ByteView data, bool verified);
    /// Sends the command once. `action` completes "the head could not".
    Answer ask(const Command& command, std::string_view action, Duration work = {});
    /// The answer's payload, of a command that may be repeated.
    Bytes get_set(Operation operation, std::initializer_list<std::size_t> parameters, std::string_view action,
                  Duration work = {});
    /// Waits for as long as a head that has just been configured says that it is starting.
    void await_start_up();
    /// Returns when the head has dropped the connection.
    void restart(Duration delay);

    /// Empties the diagnostic queue, even if the flag does not show an entry yet.
    std::vector<Code> fetch_codes();
    /// Whether the code tells of the head's health, or stays queued, and so need not be a command's own.
    [[nodiscard]] bool is_background_fault(Code code) const;
    /// Adds them to PersistentState::old_codes, and tells the user of new ones.
    void remember(std::span<const Code> codes);
    /// Empties the queue into PersistentState::old_codes, if there is anything in it.
    void drain_old_codes();
    /// Starts an event mode, and returns the first image that shows it.
    const Input& begin(Command command, Duration work);
    /// Exchanges one image.
    const Input& cycle();
    [[nodiscard]] const Input& input() const { return handshake_.input(); }
    /// Whether input() is sure to hold no bytes left over from an earlier image.
    [[nodiscard]] bool input_is_confirmed() const { return handshake_.state() == State::ready; }

    /// Applies PersistentState::antenna_off, ends an event mode, and returns whether the antenna is off.
    bool idle();
    /// An IO channel's state; for an output, after waiting for it to reach the level that we drive.
    ChannelState channel(std::size_t index);
    /// Empties the channel's diagnostic queue, which only a 20-byte module has.
    std::vector<Code> channel_codes(std::size_t index);

private:
    using State = Handshake::State;

    void start(Command command);
    const Input& run(Command command, Duration work = {});
    void await(State least, Duration work);
    void read_parts(ByteRange range, Bytes& data);
    Answer ask_when_ready(const Command& command, std::string_view action, Duration work);
    void fix_uid_order(Tag& tag);
    [[nodiscard]] Error failure_of(std::string_view action, std::vector<Code> codes) const;
    void require_result(std::string_view action);
    bool cycle_until(const std::function<bool()>& is_met, Duration timeout);
    [[nodiscard]] Duration timeout_for(Duration work) const;
    [[nodiscard]] ByteView channel_input(std::size_t index) const;

    ProcessImage& image_;
    Layout layout_;
    PersistentState& persistent_;
    Options options_;
    Handshake handshake_;
    Bytes input_;
    std::optional<std::size_t> channel_asked_;
    std::vector<Code> recurring_codes_;  ///< Still queued after they were fetched.
    Deadline start_up_end_;              ///< Until then the head may say that it is starting up.
    Deadline field_up_by_;               ///< Until then it may not see a tag that is there.
    std::optional<bool> reverses_uids_;
    Uid last_compared_;
    bool keeps_results_ = true;  ///< It shows a result until the next one is ready.
    bool stuck_ = false;
};

/// The tag's UID. Throws Failure::no_tag with the head's `code`, or wrong_tag if it is not `expected`.
Uid require_tag(Head& head, const Uid* expected, std::optional<std::uint32_t> code = {});

/// Runs `work`. The head has one code for a missing tag and a failed exchange, so this asks which it was.
template <class Work>
auto on_tag(Head& head, const Uid* expected, const Work& work) {
    try {
        return work();
    } catch (const Error& error) {
        if (error.cause() == Cause::radio) require_tag(head, expected, error.code());
        throw;
    }
}

}  // namespace rfid::hf
