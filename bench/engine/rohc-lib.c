// Times an installed rohc-lib as ours.ts times our engine: mode O, large CIDs, default settings.
//
// Standard input has a Preamble, then each packet behind a Label, all in the machine's byte order.
// The driver records one exchange, checks it, and prints the mean bytes saved. After that, each
// uint32 on its input asks for so many replays, and is answered by the mean nanoseconds for each
// timed packet: "COMPRESS DECOMPRESS".
#include <rohc/rohc_comp.h>
#include <rohc/rohc_decomp.h>
#include <stdio.h>
#include <time.h>

enum { OUT_SIZE = 2048, FEEDBACK_SIZE = 256, MAX_EXPANSION = 128 };

typedef struct {
  uint32_t count, first_timed, total_length, is_rtp;
} Preamble;

typedef struct {
  uint32_t time_ms, length;
} Label;

/** Packets that lie end to end. */
typedef struct {
  struct rohc_buf *at;
  uint8_t *next;
} Packets;

static Preamble workload;
static Packets plain, compressed, feedback;
static uint8_t out[OUT_SIZE], feedback_out[FEEDBACK_SIZE];

static const rohc_profile_t PROFILES[] = {ROHC_PROFILE_UNCOMPRESSED, ROHC_PROFILE_RTP,
                                          ROHC_PROFILE_UDP,          ROHC_PROFILE_ESP,
                                          ROHC_PROFILE_IP,           ROHC_PROFILE_TCP};

static void check(bool holds, const char *problem) {
  if (holds) return;
  fprintf(stderr, "rohc-lib: %s\n", problem);
  exit(1);
}

static double cpu_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

static Packets make_packets(size_t total_length) {
  Packets packets = {calloc(workload.count, sizeof *packets.at), malloc(total_length)};
  check(packets.at && packets.next, "out of memory");
  return packets;
}

static void keep(Packets *packets, size_t index, struct rohc_buf packet, struct rohc_ts time) {
  memcpy(packets->next, rohc_buf_data(packet), packet.len);
  packets->at[index] = (struct rohc_buf)rohc_buf_init_full(packets->next, packet.len, time);
  packets->next += packet.len;
}

static size_t total_length(const Packets *packets, size_t from) {
  size_t total = 0;
  for (size_t i = from; i < workload.count; i++) total += packets->at[i].len;
  return total;
}

static bool is_in_out(struct rohc_buf packet) { return memcmp(out, packet.data, packet.len) == 0; }

/** The same each time, so that recorded feedback fits a replay. */
static int first_sn(const struct rohc_comp *compressor, void *unused) {
  (void)compressor, (void)unused;
  return 1;
}

/** The library leaves RTP detection to its user, and gets it for nothing here. */
static bool is_rtp(const unsigned char *ip, const unsigned char *udp, const unsigned char *payload,
                   unsigned size, void *unused) {
  (void)ip, (void)udp, (void)payload, (void)size, (void)unused;
  return workload.is_rtp;
}

static struct rohc_comp *open_compressor(void) {
  struct rohc_comp *end = rohc_comp_new2(ROHC_LARGE_CID, ROHC_LARGE_CID_MAX, first_sn, NULL);
  check(end && rohc_comp_set_rtp_detection_cb(end, is_rtp, NULL), "cannot make a compressor");
  for (size_t i = 0; i < sizeof PROFILES / sizeof *PROFILES; i++) {
    check(rohc_comp_enable_profile(end, PROFILES[i]), "the compressor lacks a profile");
  }
  return end;
}

static struct rohc_decomp *open_decompressor(void) {
  struct rohc_decomp *end = rohc_decomp_new2(ROHC_LARGE_CID, ROHC_LARGE_CID_MAX, ROHC_O_MODE);
  check(end, "cannot make a decompressor");
  for (size_t i = 0; i < sizeof PROFILES / sizeof *PROFILES; i++) {
    check(rohc_decomp_enable_profile(end, PROFILES[i]), "the decompressor lacks a profile");
  }
  return end;
}

static struct rohc_buf compress(struct rohc_comp *compressor, size_t index) {
  struct rohc_buf result = rohc_buf_init_empty(out, OUT_SIZE);
  check(rohc_compress4(compressor, plain.at[index], &result) == ROHC_STATUS_OK, "cannot compress");
  return result;
}

static void give_feedback(struct rohc_comp *compressor, size_t index) {
  if (feedback.at[index].len == 0) return;
  check(rohc_comp_deliver_feedback2(compressor, feedback.at[index]), "feedback was refused");
}

static size_t decompress(struct rohc_decomp *decompressor, size_t index, struct rohc_buf *answer) {
  struct rohc_buf result = rohc_buf_init_empty(out, OUT_SIZE);
  *answer = (struct rohc_buf)rohc_buf_init_empty(feedback_out, FEEDBACK_SIZE);
  rohc_status_t status = rohc_decompress3(decompressor, compressed.at[index], &result, NULL, answer);
  check(status == ROHC_STATUS_OK, "cannot decompress");
  return result.len;
}

static void load(void) {
  check(fread(&workload, sizeof workload, 1, stdin) == 1, "the input is empty");
  plain = make_packets(workload.total_length);
  for (size_t i = 0; i < workload.count; i++) {
    Label label;
    check(fread(&label, sizeof label, 1, stdin) == 1 && label.length <= OUT_SIZE &&
              fread(out, label.length, 1, stdin) == 1,
          "the input is damaged");
    struct rohc_ts time = {1 + label.time_ms / 1000, label.time_ms % 1000 * 1000000};
    keep(&plain, i, (struct rohc_buf)rohc_buf_init_full(out, label.length, time), time);
  }
}

static void record(void) {
  compressed = make_packets(workload.total_length + (size_t)workload.count * MAX_EXPANSION);
  feedback = make_packets((size_t)workload.count * FEEDBACK_SIZE);
  struct rohc_comp *compressor = open_compressor();
  struct rohc_decomp *decompressor = open_decompressor();
  for (size_t i = 0; i < workload.count; i++) {
    struct rohc_buf packet = plain.at[i], answer;
    keep(&compressed, i, compress(compressor, i), packet.time);
    check(decompress(decompressor, i, &answer) == packet.len && is_in_out(packet),
          "a packet was not restored");
    keep(&feedback, i, answer, packet.time);
    give_feedback(compressor, i);
  }
  rohc_comp_free(compressor);
  rohc_decomp_free(decompressor);
}

static size_t compress_range(void *compressor, size_t from, size_t to) {
  size_t written = 0;
  for (size_t i = from; i < to; i++) {
    written += compress(compressor, i).len;
    give_feedback(compressor, i);
  }
  return written;
}

static size_t decompress_range(void *decompressor, size_t from, size_t to) {
  size_t written = 0;
  struct rohc_buf answer;
  for (size_t i = from; i < to; i++) written += decompress(decompressor, i, &answer);
  return written;
}

static double replay(size_t run_range(void *, size_t, size_t), void *end, const Packets *expected) {
  size_t written = run_range(end, 0, workload.first_timed);
  double start_ns = cpu_ns();
  written += run_range(end, workload.first_timed, workload.count);
  double used_ns = cpu_ns() - start_ns;
  check(written == total_length(expected, 0) && is_in_out(expected->at[workload.count - 1]),
        "a replay differs from its recording");
  return used_ns / (workload.count - workload.first_timed);
}

static void time_replays(uint32_t repeats) {
  double compress_ns = 0, decompress_ns = 0;
  for (uint32_t i = 0; i < repeats; i++) {
    struct rohc_comp *compressor = open_compressor();
    compress_ns += replay(compress_range, compressor, &compressed);
    rohc_comp_free(compressor);
  }
  for (uint32_t i = 0; i < repeats; i++) {
    struct rohc_decomp *decompressor = open_decompressor();
    decompress_ns += replay(decompress_range, decompressor, &plain);
    rohc_decomp_free(decompressor);
  }
  printf("%f %f\n", compress_ns / repeats, decompress_ns / repeats);
}

int main(void) {
  setlinebuf(stdout);
  load();
  record();
  size_t from = workload.first_timed;
  double saved = (double)total_length(&plain, from) - total_length(&compressed, from);
  printf("%f\n", saved / (workload.count - from));
  for (uint32_t repeats; fread(&repeats, sizeof repeats, 1, stdin) == 1;) time_replays(repeats);
  return 0;
}
