/* Masks radio interference in this process. C99 or C++11; `pkg-config iqrm`.
 *
 * A function that returns `int` gives IQRM_OK or an error's code. After an
 * error, iqrm_last_error() names the cause, and no mask has been written.
 * No pointer to the caller's data is kept. Any number of threads may call at
 * once, but only one at a time on each beam.
 */

#ifndef IQRM_IQRM_H_
#define IQRM_IQRM_H_

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The codes are gRPC's, and a client can give others of those. */
enum {
  IQRM_OK = 0,
  IQRM_INVALID_ARGUMENT = 3,
  IQRM_DEADLINE_EXCEEDED = 4,
  IQRM_RESOURCE_EXHAUSTED = 8, /* Over a limit, or out of memory. */
  IQRM_FAILED_PRECONDITION = 9,
  IQRM_INTERNAL = 13,
  IQRM_UNAVAILABLE = 14,
  IQRM_UNAUTHENTICATED = 16
};

/* A mask has a byte for each channel: 0 to keep it, or else why not. More bits
 * may be added. */
enum {
  IQRM_OUTLIER = 1,
  IQRM_IGNORED = 2,
  IQRM_UNDEFINED = 4, /* Its statistic is NaN or infinite. */
  IQRM_DEAD = 8,
  IQRM_DISCARDED = 16
};

/* Little-endian. Below 8 bits the first sample is in a byte's lowest bits. */
enum {
  IQRM_UINT1 = 1,
  IQRM_UINT2,
  IQRM_UINT4,
  IQRM_UINT8,
  IQRM_INT8,
  IQRM_UINT16,
  IQRM_INT16,
  IQRM_FLOAT32
};

enum {
  IQRM_TIME_MAJOR = 1, /* Each row is a spectrum, as in a filterbank file. */
  IQRM_CHANNEL_MAJOR   /* Each row is a channel. */
};

/* Such as "0.2.0". */
const char* iqrm_version(void);
/* The cause of this thread's latest error. Valid until its next one. */
const char* iqrm_last_error(void);

/* The published algorithm, on one value for each channel. A radius of 0 means a
 * tenth of the channels, and a threshold of 0 means 3 sigma. */
int iqrm_mask_spectrum(const float* values, size_t channels, uint32_t radius,
                       double threshold, uint8_t* mask);

/* One beam: its options, its past, and the result of its latest block. */
typedef struct iqrm_beam iqrm_beam;

/* A beam that is only given spectra may have any sample type and layout. */
int iqrm_beam_create(const char* name, size_t channels, int sample_type,
                     int layout, iqrm_beam** beam);
void iqrm_beam_destroy(iqrm_beam* beam); /* Takes NULL too. */
/* Forgets every block so far. The options and the client stay. */
int iqrm_beam_reset(iqrm_beam* beam);

/* Options, all optional. One that is refused changes nothing. */

/* "iqrm" (the default, unless a service's policy chooses) or "robust". */
int iqrm_beam_set_method(iqrm_beam* beam, const char* method);
/* "std" (the default), "acf1", "skew" or "kurtosis", or several: "std,acf1". */
int iqrm_beam_set_statistics(iqrm_beam* beam, const char* statistics);
/* For these two, 0 is the default. */
int iqrm_beam_set_radius(iqrm_beam* beam, uint32_t channels);
int iqrm_beam_set_threshold(iqrm_beam* beam, double sigmas);
/* For "robust". The default is 4.5, and 0 masks no samples in time. */
int iqrm_beam_set_time_threshold(iqrm_beam* beam, double sigmas);
/* Whether to keep the channels that a dispersed pulse has raised in a block. By
 * default "robust" does, and "iqrm" does not. */
int iqrm_beam_set_keep_pulses(iqrm_beam* beam, int keep);
/* Known-bad channels. */
int iqrm_beam_set_ignored(iqrm_beam* beam, const uint32_t* channels,
                          size_t count);
/* The centre of channel 0, and a width that is negative if frequency falls. */
int iqrm_beam_set_band(iqrm_beam* beam, double first_mhz, double width_mhz);
/* Any name for where the beam points. A new one starts afresh. */
int iqrm_beam_set_pointing(iqrm_beam* beam, const char* pointing);
/* "level" (the default), "median", "constant" (`value`) or "noise". */
int iqrm_beam_set_replacement(iqrm_beam* beam, const char* replacement,
                              double value, uint64_t seed);
/* "none" (the default), "auto" or "zero-dm". */
int iqrm_beam_set_filter(iqrm_beam* beam, const char* filter);

/* Masks the beam's next block, of `samples` times. `row_stride` is the bytes
 * from the start of one row to that of the next, or 0 if rows are not padded.
 * `mask` may be NULL. */
int iqrm_beam_mask_block(iqrm_beam* beam, const void* data, size_t samples,
                         size_t row_stride, uint8_t* mask);
/* The same from `count` spectra of the block, one after another: one for each
 * of the beam's statistics, if those were set. */
int iqrm_beam_mask_spectra(iqrm_beam* beam, const float* values, size_t count,
                           uint8_t* mask);

/* The same for `count` different beams, which have one client or none. Through
 * a client that costs far less than a call for each, and has one deadline.
 * Each beam fails alone: `codes` gets the code of each, and the first failure
 * is returned. `codes`, `masks` and any of the masks may be NULL. */
int iqrm_beams_mask_blocks(iqrm_beam* const* beams, size_t count,
                           const void* const* data, size_t samples,
                           size_t row_stride, uint8_t* const* masks,
                           int* codes);
/* Each beam has `spectra` spectra. */
int iqrm_beams_mask_spectra(iqrm_beam* const* beams, size_t count,
                            const float* const* values, size_t spectra,
                            uint8_t* const* masks, int* codes);

/* Replaces in place what the beam's latest call masked, and filters the rest.
 */
int iqrm_beam_clean(iqrm_beam* beam, void* data, size_t samples,
                    size_t row_stride);

typedef struct iqrm_interval {
  uint64_t first, last; /* Inclusive, counted from the start of the block. */
} iqrm_interval;

/* The same by a mask of the caller's own, and `count` bursts to replace in
 * every channel, in order. `bursts` may be NULL if there are none. A channel
 * whose byte is IQRM_OUTLIER, and that has never been unmasked, keeps its own
 * mean as its level if that fits in with its neighbours'. */
int iqrm_beam_clean_by_mask(iqrm_beam* beam, void* data, size_t samples,
                            size_t row_stride, const uint8_t* mask,
                            const iqrm_interval* bursts, size_t count);

/* Where a pulse lies in the channels that were kept for it. Inclusive. */
typedef struct iqrm_pulse {
  uint64_t first_sample, last_sample;
  uint32_t first_channel, last_channel;
} iqrm_pulse;

/* More about the latest block. Each is 0 if masking it failed. */

/* The number of broadband bursts that "robust" found. `*intervals` is valid
 * until the beam's next block. */
size_t iqrm_beam_masked_samples(const iqrm_beam* beam,
                                const iqrm_interval** intervals);
/* The same for the pulses that were kept. */
size_t iqrm_beam_kept_pulses(const iqrm_beam* beam, const iqrm_pulse** pulses);
/* Not 0 if "robust" found the block ruined. Every channel is then masked. */
uint8_t iqrm_beam_discarded(const iqrm_beam* beam);
/* The most samples that any channel lost, and those that all of them lost. */
uint64_t iqrm_beam_lost_samples(const iqrm_beam* beam);
uint64_t iqrm_beam_lost_spectra(const iqrm_beam* beam);
/* What the filter took in cleaning it, as a share of its root mean square. */
double iqrm_beam_removed(const iqrm_beam* beam);

#ifdef __cplusplus
}
#endif

#endif /* IQRM_IQRM_H_ */
