/* Gets a beam's masks from the service. `pkg-config iqrm-client`.
 *
 * The rules at the top of iqrm.h hold here too. A node needs one client, which
 * any number of threads and beams may share.
 */

#ifndef IQRM_IQRM_CLIENT_H_
#define IQRM_IQRM_CLIENT_H_

#include "iqrm/iqrm.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct iqrm_client iqrm_client;
typedef struct iqrm_client_options iqrm_client_options;

/* `target` is "host:50051", "dns:///name:50051" or a list, "a:50051,b:50051".
 * `options` may be NULL. Returns at once, and connects in the background, again
 * whenever the connection is lost. */
int iqrm_client_connect(const char* target, const iqrm_client_options* options,
                        iqrm_client** client);
/* Takes NULL too. The connection lasts until no beam uses it. */
void iqrm_client_destroy(iqrm_client* client);
/* Optional: checks the target and credentials, within the deadline. */
int iqrm_client_wait_until_connected(iqrm_client* client);

/* From now on the beam's masks come through `client`. Give each of a client's
 * beams a name of its own: metrics and policy go by it. */
int iqrm_beam_set_client(iqrm_beam* beam, iqrm_client* client);
/* Not 0 if the latest mask was computed here, because no replica answered. */
uint8_t iqrm_beam_fell_back(const iqrm_beam* beam);

/* Each call ends as answered, a fallback or an error. */
enum { IQRM_CALLS, IQRM_ANSWERED, IQRM_FALLBACKS, IQRM_ERRORS, IQRM_RETRIES };
int iqrm_client_count(const iqrm_client* client, int counter, uint64_t* count);
/* Fails as the latest fallback or error did, so that its cause can be logged.
 */
int iqrm_client_last_failure(const iqrm_client* client);

/* iqrm_client_connect checks and copies the options. */
int iqrm_client_options_create(iqrm_client_options** options);
void iqrm_client_options_destroy(iqrm_client_options* options);
/* How long a call may take. The default is 5000. */
int iqrm_client_options_set_deadline(iqrm_client_options* options,
                                     uint32_t milliseconds);
/* With 0, a call that no replica answers is an error. The default is 1. */
int iqrm_client_options_set_fallback(iqrm_client_options* options, int on);
/* With 1, a block's samples are sent. By default it is reduced here. */
int iqrm_client_options_set_send_raw(iqrm_client_options* options, int on);
/* With 1, a call masks here at once, under the service's last policy, and the
 * service is told afterwards. By default a call waits for the service. */
int iqrm_client_options_set_compute_here(iqrm_client_options* options, int on);
/* Turns TLS on. The files are PEM. NULL means the system's authorities, no
 * certificate or key of the client's own, and the target's name. */
int iqrm_client_options_set_tls(iqrm_client_options* options,
                                const char* ca_file,
                                const char* certificate_file,
                                const char* key_file, const char* server_name);
/* Its first line that is no comment is sent as a bearer token. */
int iqrm_client_options_set_token_file(iqrm_client_options* options,
                                       const char* file);

#ifdef __cplusplus
}
#endif

#endif /* IQRM_IQRM_CLIENT_H_ */
