/* A stand-in for the Neuro Omega SDK. It plays a script made by script.py, which also describes
 * the file. The script's path is in the environment variable STNLIVE_FAKE_DEVICE.
 *
 * Every export adds its name to the file "<script>.calls" when it is first called.
 */
#define _POSIX_C_SOURCE 200809L
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

enum { OK = 0, BAD_ARG = -2, FAIL = -3, NOT_CONNECTED = 4, NO_CHANNEL = 8, NULL_ARG = 9,
       ALREADY_CONNECTED = 10 };
enum { CACHED_FRAMES = 1000 };
enum { DOWN, UP, CONNECTING };
enum { CABLE_OUT = 1, FROZEN = 2, NO_DRIVE = 4 };
enum { ELECTRODES = 5, FIRST_LFP = 10000, FIRST_SPK = 10256, BURST_FRAMES = 15, ABSENT = -32768 };
enum { LFP_CHANNELS = 2 * ELECTRODES, LFP_TICKS = 32 };
enum { IN_TICKS, IN_SAMPLES, UNRELATED, FAILING };

typedef struct { int32_t octets[6]; } Mac;
typedef struct { int32_t id; char name[30]; } Channel;
_Static_assert(sizeof(Mac) == 24 && sizeof(Channel) == 36, "the sizes of the SDK's structs");
typedef struct { uint32_t clock, motor_started, motor_stopped; int32_t travel_um, flags; } Frame;

static struct {
    int32_t frames, frame_ticks, step_frames, connecting_polls, polls_per_channel, no_data_code,
        late_frames, motor_stamps, stamp_offset_ticks, columns, clock_runs_on, search_ms,
        link_down_ms, lfp_stamps;
    int32_t mac[6];
    int32_t numbers[ELECTRODES];
    char names[ELECTRODES][32];
} script;

static FILE *file;
static Frame *frames;
static int32_t now;   /* the frame being played */
static int32_t heard; /* the last frame that reached this side of the cable */
static int playing, link_state, link_polls, right_mac, errors;
static double started_s;
static int64_t cursor[ELECTRODES], capacity[ELECTRODES]; /* in samples; no capacity: not buffered */
static int64_t lfp_cursor[LFP_CHANNELS]; /* in their own samples */
static int lfp_buffered[LFP_CHANNELS];
static char error_text[100];

static const char *script_path(void) {
#ifdef _WIN32
    /* MinGW's getenv reads a copy of the environment, which misses what Python sets later. */
    static char path[4000];
    DWORD length = GetEnvironmentVariableA("STNLIVE_FAKE_DEVICE", path, sizeof path);
    return length && length < sizeof path ? path : NULL;
#else
    return getenv("STNLIVE_FAKE_DEVICE");
#endif
}

static void hold_thread(int32_t ms) {
#ifdef _WIN32
    Sleep((DWORD)ms);
#else
    struct timespec time = { ms / 1000, ms % 1000 * 1000000L };
    nanosleep(&time, NULL);
#endif
}

static void note(const char *call) {
    const char *path = script_path();
    char name[4096];
    FILE *log;
    if (!path) return;
    snprintf(name, sizeof name, "%s.calls", path);
    if ((log = fopen(name, "a"))) {
        fprintf(log, "%s\n", call);
        fclose(log);
    }
}
#define NOTE() do { static int noted; if (!noted) note(__func__); noted = 1; } while (0)
#define NEED(pointer) do { if (!(pointer)) return NULL_ARG; \
                           if (link_state != UP) return NOT_CONNECTED; } while (0)

static int fail(int code, const char *text) {
    errors++;
    snprintf(error_text, sizeof error_text, "%s", text);
    return code;
}

static int load(void) {
    const char *path = script_path();
    if (file) return 1;
    if (!path || !(file = fopen(path, "rb"))) return 0;
    if (fread(&script, sizeof script, 1, file) == 1 && script.frames > 0
        && (frames = calloc((size_t)script.frames, sizeof *frames))
        && fread(frames, sizeof *frames, (size_t)script.frames, file) == (size_t)script.frames)
        return 1;
    fclose(file);
    file = NULL;
    return 0;
}

static double host_seconds(void) {
#ifdef _WIN32
    return (double)clock() / CLOCKS_PER_SEC; /* elapsed time there, not processor time */
#else
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
#endif
}

/* Past the end of the script the device is switched off. */
static int flags(void) { return now < script.frames ? frames[now].flags : CABLE_OUT; }

static void drop_link(void) {
    link_state = DOWN;
    memset(capacity, 0, sizeof capacity);
    memset(lfp_buffered, 0, sizeof lfp_buffered);
}

static void pass_time(void) {
    int32_t until = script.step_frames ? now + script.step_frames
                                       : (int32_t)((host_seconds() - started_s) * 1000);
    while (now < until && now < script.frames) {
        now++;
        if (link_state == UP && (flags() & CABLE_OUT)
            && (now - heard > script.link_down_ms || now == script.frames)) drop_link();
        if (!(flags() & (CABLE_OUT | FROZEN))) heard = now;
    }
}

/* The list holds an LFP channel for each electrode, and only then the SPK channels. The Macro LFP
 * channels come with the last of those. */
static int32_t listed(void) {
    int32_t so_far = script.polls_per_channel ? link_polls / script.polls_per_channel : INT32_MAX;
    return so_far < 2 * script.columns ? so_far : 3 * script.columns;
}

static int column_of(int32_t id) {
    for (int column = 0; column < script.columns && column < listed() - script.columns; column++)
        if (id == FIRST_SPK + script.numbers[column] - 1) return column;
    return -1;
}

/* The micro tips' rows come first, and then the macro contacts'. */
static int lfp_row_of(int32_t id) {
    for (int row = 0; row < 2 * script.columns; row++) {
        int first = row < script.columns ? FIRST_LFP : FIRST_LFP + ELECTRODES;
        if (id == first + script.numbers[row % script.columns] - 1) return row;
    }
    return -1;
}

static int64_t arrived(void) {
    int32_t frame = heard - script.late_frames;
    return frame < 0 ? 0 : (int64_t)(frame - frame % BURST_FRAMES) * script.frame_ticks;
}

static int read_column(int column, int64_t first, int64_t count, int16_t *out) {
    int64_t length = (int64_t)script.frames * script.frame_ticks;
    int64_t offset = (int64_t)(sizeof script + (size_t)script.frames * sizeof *frames);
    return !fseek(file, (long)(offset + 2 * (column * length + first)), SEEK_SET)
        && fread(out, 2, (size_t)count, file) == (size_t)count;
}

/* Gives the next unbroken run of one LFP channel. */
static int read_lfp(int row, int16_t *out, int32_t room, int32_t *got, uint32_t *first_stamp) {
    int64_t ticks = (int64_t)script.frames * script.frame_ticks;
    int64_t offset = (int64_t)(sizeof script + (size_t)script.frames * sizeof *frames)
        + 2 * (script.columns * ticks + row * (ticks / LFP_TICKS));
    if (!lfp_buffered[row]) return fail(FAIL, "a channel is not buffered");
    if (script.lfp_stamps == FAILING) return fail(BAD_ARG, "the channel cannot be read");
    *got = 0;
    while (lfp_cursor[row] < arrived() / LFP_TICKS && !*got) {
        int64_t first = lfp_cursor[row], span = arrived() / LFP_TICKS - first, from = 0, to, tick;
        if (span > room) span = room;
        if (fseek(file, (long)(offset + 2 * first), SEEK_SET)
            || fread(out, 2, (size_t)span, file) != (size_t)span)
            return fail(BAD_ARG, "the script is cut short");
        while (from < span && out[from] == ABSENT) from++;
        for (to = from; to < span && out[to] != ABSENT; to++) {}
        lfp_cursor[row] = first + to;
        if (to == from) continue;
        memmove(out, out + from, 2 * (size_t)(to - from));
        *got = (int32_t)(to - from);
        tick = (first + from) * LFP_TICKS;
        *first_stamp = frames[tick / script.frame_ticks].clock
            + (uint32_t)(tick % script.frame_ticks);
        if (script.lfp_stamps == IN_SAMPLES) *first_stamp /= LFP_TICKS;
        if (script.lfp_stamps == UNRELATED) *first_stamp /= 20;
    }
    return *got ? OK : script.no_data_code;
}

EXPORT int DefaultStartConnection(Mac *mac, void *callback) {
    NOTE();
    (void)callback;
    if (!mac) return NULL_ARG;
    if (!load()) return fail(FAIL, "STNLIVE_FAKE_DEVICE names no script");
    if (link_state != DOWN) return ALREADY_CONNECTED;
    right_mac = !memcmp(mac->octets, script.mac, sizeof script.mac);
    if (script.search_ms && (!right_mac || (flags() & CABLE_OUT))) {
        hold_thread(script.search_ms);
        return fail(FAIL, "the device is on no adapter");
    }
    link_state = CONNECTING;
    link_polls = 0;
    return OK;
}

/* The virtual clock moves one step for each of these calls, from the first ClearBuffers on. */
EXPORT int isConnected(void) {
    NOTE();
    if (playing) pass_time();
    link_polls++;
    if (link_state == CONNECTING && link_polls > script.connecting_polls && right_mac
        && !(flags() & (CABLE_OUT | FROZEN))) {
        link_state = UP;
        link_polls = 0;
    }
    return link_state;
}

EXPORT int CloseConnection(void) {
    NOTE();
    drop_link();
    return OK;
}

EXPORT int GetChannelsCount(uint32_t *count) {
    NOTE();
    NEED(count);
    *count = (uint32_t)listed();
    return OK;
}

EXPORT int GetAllChannels(Channel *out, int32_t room) {
    NOTE();
    NEED(out);
    if (room < listed()) return fail(BAD_ARG, "too little room for the channels");
    for (int i = 0; i < listed(); i++) {
        static const char *const kinds[] = { "LFP", "SPK", "Macro LFP" };
        static const int32_t firsts[] = { FIRST_LFP, FIRST_SPK, FIRST_LFP + ELECTRODES };
        int column = i % script.columns, kind = i / script.columns;
        char name[64];
        out[i].id = firsts[kind] + script.numbers[column] - 1;
        snprintf(name, sizeof name, "%s %02d%.23s", kinds[kind],
                 (int)((uint32_t)script.numbers[column] % 100), script.names[column]);
        snprintf(out[i].name, sizeof out[i].name, "%.29s", name);
    }
    return OK;
}

EXPORT int AddBufferChannel(int32_t id, int32_t ms) {
    NOTE();
    if (link_state != UP) return NOT_CONNECTED;
    int column = column_of(id), row = lfp_row_of(id);
    if (row >= 0) {
        lfp_buffered[row] = 1;
        lfp_cursor[row] = arrived() / LFP_TICKS;
        return OK;
    }
    if (column < 0) return fail(NO_CHANNEL, "no such SPK channel");
    if (ms < 5000 || ms > 20000) return fail(BAD_ARG, "a buffer holds 5000 to 20000 ms");
    capacity[column] = (int64_t)ms * script.frame_ticks;
    cursor[column] = arrived();
    return OK;
}

EXPORT int ClearBuffers(void) {
    NOTE();
    if (!playing) started_s = host_seconds();
    playing = 1;
    for (int column = 0; column < ELECTRODES; column++) cursor[column] = arrived();
    for (int row = 0; row < LFP_CHANNELS; row++) lfp_cursor[row] = arrived() / LFP_TICKS;
    return OK;
}

/* Gives the next run of ticks for which all the channels have samples, channel after channel. */
EXPORT int GetAlignedData(int16_t *out, int32_t room, int32_t *got, int32_t *ids, int32_t n_ids,
                          uint32_t *first_stamp) {
    int columns[ELECTRODES];
    int64_t first = 0, end = arrived();
    NOTE();
    NEED(out && got && ids && first_stamp);
    if (n_ids < 1 || n_ids > ELECTRODES || room < n_ids) return fail(BAD_ARG, "bad sizes");
    if (n_ids == 1 && lfp_row_of(ids[0]) >= 0)
        return read_lfp(lfp_row_of(ids[0]), out, room, got, first_stamp);
    for (int i = 0; i < n_ids; i++) {
        int column = columns[i] = column_of(ids[i]);
        if (column < 0) return fail(NO_CHANNEL, "no such SPK channel");
        if (!capacity[column]) return fail(FAIL, "a channel is not buffered");
        if (first < cursor[column]) first = cursor[column];
        if (first < end - capacity[column]) first = end - capacity[column]; /* overrun */
    }
    *got = 0;
    while (first < end && !*got) {
        int64_t span = end - first < room / n_ids ? end - first : room / n_ids;
        int64_t from = 0, to = 0;
        for (int i = 0; i < n_ids; i++)
            if (!read_column(columns[i], first, span, out + i * span))
                return fail(BAD_ARG, "the script is cut short");
        for (; to < span; to++) {
            int absent = 0;
            for (int i = 0; i < n_ids; i++) absent |= out[i * span + to] == ABSENT;
            if (absent && to > from) break;
            if (absent) from = to + 1;
        }
        for (int i = 0; i < n_ids; i++) {
            memmove(out + i * (to - from), out + i * span + from, 2 * (size_t)(to - from));
            cursor[columns[i]] = first + to;
        }
        if (to > from) {
            *got = (int32_t)(to - from) * n_ids;
            *first_stamp = frames[(first + from) / script.frame_ticks].clock
                + (uint32_t)((first + from) % script.frame_ticks + script.stamp_offset_ticks);
        }
        first += to;
    }
    return *got ? OK : script.no_data_code;
}

EXPORT int GetLatestTimeStamp(uint32_t *stamp) {
    NOTE();
    NEED(stamp);
    *stamp = frames[heard].clock;
    if (script.clock_runs_on) *stamp += (uint32_t)((now - heard) * script.frame_ticks);
    return OK;
}

EXPORT int GetDriveDepth(int32_t *travel_um) {
    NOTE();
    NEED(travel_um);
    *travel_um = frames[heard].travel_um;
    if (script.clock_runs_on && now - heard > CACHED_FRAMES) return fail(FAIL, "no recent depth");
    return frames[heard].flags & NO_DRIVE ? fail(FAIL, "no drive") : OK;
}

EXPORT int GetMoveMotorTS(uint32_t *stamp) {
    NOTE();
    NEED(stamp);
    *stamp = frames[heard].motor_started;
    return script.motor_stamps && !(frames[heard].flags & NO_DRIVE) ? OK : FAIL;
}

EXPORT int GetStopMotorTS(uint32_t *stamp) {
    NOTE();
    NEED(stamp);
    *stamp = frames[heard].motor_stopped;
    return script.motor_stamps && !(frames[heard].flags & NO_DRIVE) ? OK : FAIL;
}

EXPORT int ErrorHandlingfunc(int32_t *count, char *text, int32_t room) {
    NOTE();
    if (!count || !text) return NULL_ARG;
    if (room < 1) return BAD_ARG;
    *count = errors;
    snprintf(text, (size_t)room, "%s", error_text);
    return OK;
}

EXPORT int CheckQualityConnection(int32_t *grade, float *percent) {
    NOTE();
    NEED(grade && percent);
    *grade = 3;
    *percent = 100;
    return OK;
}

/* What the real library can also do, and a client of ours must never ask for. */
#define FORBIDDEN(name) EXPORT int name(void) { NOTE(); return OK; }
FORBIDDEN(SetStimulationParameters)
FORBIDDEN(SetStimualtionParameters)
FORBIDDEN(StartStimulation)
FORBIDDEN(StartDigitalStimulation)
FORBIDDEN(StartAnalogStimulation)
FORBIDDEN(LoadWaveToEmbedded)
FORBIDDEN(StopStimulation)
FORBIDDEN(MoveDrive)
FORBIDDEN(AO_SendBlock)
FORBIDDEN(SendBlock)
FORBIDDEN(SendDout)
FORBIDDEN(SendDigitalData)
FORBIDDEN(StartSave)
FORBIDDEN(StartSaveTS)
FORBIDDEN(StopSave)
FORBIDDEN(StopSaveTS)
FORBIDDEN(SetSavePath)
FORBIDDEN(SetSaveFileName)
FORBIDDEN(SendText)
FORBIDDEN(SetChannelSaveState)
FORBIDDEN(SetChannelName)
FORBIDDEN(SetChannelThreshold)
FORBIDDEN(SetThreshHold)
FORBIDDEN(SetSsamplingRate)
FORBIDDEN(SetChannelFeature)
FORBIDDEN(StartDetectionFeature)
FORBIDDEN(AO_SetSystemID)
FORBIDDEN(SetSystemID)
FORBIDDEN(AO_DebugEnable)
FORBIDDEN(AO_TraceGaps)
FORBIDDEN(AO_GetSystemTimestamp)
