/* What the contenders share: a stream, pinned buffers and the copies. A batch's launches are
 * replayed as one graph, so that small sections cost the host nothing.
 *
 * A contender is a `Search`, which is made from a `Lane`. Its `launch` queues the kernels that turn
 * the frames into peaks, and its `amend` may change the peaks that came back. */
#include <cuda_runtime.h>

#include <cstdio>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "bench/gpu/contender.h"

static void check(cudaError_t status, const char *call)
{
    if (status != cudaSuccess)
        throw std::runtime_error(std::string(call) + ": " + cudaGetErrorString(status));
}

#define CHECK(call) check(call, #call)

class Lane
{
    /* First, so that it outlives the members that it releases. */
    std::vector<std::shared_ptr<void>> owned;

  public:
    const contender_batch &batch;
    cudaStream_t stream;
    int8_t *frames, *pinned_frames;
    contender_signal *signals;
    contender_job *jobs;
    contender_peak *peaks, *pinned_peaks;

    explicit Lane(const contender_batch &batch) : batch(batch)
    {
        CHECK(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking));
        own(stream, cudaStreamDestroy);
        pinned_frames = pinned<int8_t>(batch.frame_bytes);
        memcpy(pinned_frames, batch.frames, batch.frame_bytes);
        frames = copy_of(pinned_frames, batch.frame_bytes);
        signals = copy_of(batch.signals, batch.signal_count);
        jobs = copy_of(batch.jobs, batch.job_count);
        peaks = on_device<contender_peak>(batch.job_count);
        pinned_peaks = pinned<contender_peak>(batch.job_count);
    }

    template <class T, class Release> void own(T *handle, Release release)
    {
        owned.emplace_back(handle, release);
    }

    template <class T> T *pinned(size_t count)
    {
        void *memory;
        CHECK(cudaMallocHost(&memory, count * sizeof(T)));
        own(memory, cudaFreeHost);
        return (T *)memory;
    }

    template <class T> T *on_device(size_t count)
    {
        void *memory;
        CHECK(cudaMalloc(&memory, count * sizeof(T)));
        own(memory, cudaFree);
        return (T *)memory;
    }

    template <class T> void upload(T *to, const T *from, size_t count)
    {
        CHECK(cudaMemcpyAsync(to, from, count * sizeof(T), cudaMemcpyHostToDevice, stream));
    }

    template <class T> T *copy_of(const T *from, size_t count)
    {
        T *copy = on_device<T>(count);
        upload(copy, from, count);
        return copy;
    }

    /* Waits for the first `count` peaks. */
    void download(contender_peak *to, size_t count)
    {
        CHECK(cudaGetLastError());
        CHECK(cudaMemcpyAsync(to, peaks, count * sizeof *to, cudaMemcpyDeviceToHost, stream));
        CHECK(cudaStreamSynchronize(stream));
    }
};

template <class Search> class Runner
{
    Lane lane;
    Search search;
    cudaGraphExec_t replay;

    explicit Runner(const contender_batch &batch) : lane(batch), search(lane)
    {
        /* Kernels are loaded at their first launch, which is kept out of the capture. */
        search.launch();
        lane.download(lane.pinned_peaks, batch.job_count);
        cudaGraph_t graph;
        CHECK(cudaStreamBeginCapture(lane.stream, cudaStreamCaptureModeRelaxed));
        search.launch();
        CHECK(cudaStreamEndCapture(lane.stream, &graph));
        lane.own(graph, cudaGraphDestroy);
        CHECK(cudaGraphInstantiateWithFlags(&replay, graph, 0));
        lane.own(replay, cudaGraphExecDestroy);
    }

    const contender_peak *correlate()
    {
        const contender_batch &batch = lane.batch;
        if (!batch.resident)
            lane.upload(lane.frames, lane.pinned_frames, batch.frame_bytes);
        /* The last batch's peaks must not pass for this one's. */
        CHECK(cudaMemsetAsync(lane.peaks, 0, batch.job_count * sizeof *lane.peaks, lane.stream));
        CHECK(cudaGraphLaunch(replay, lane.stream));
        lane.download(lane.pinned_peaks, batch.job_count);
        search.amend();
        return lane.pinned_peaks;
    }

    template <class Work> static auto guard(struct error *error, Work work) -> decltype(work())
    {
        try {
            return work();
        } catch (const std::exception &failure) {
            *error = {ERROR_FAILED};
            snprintf(error->text, sizeof error->text, "%s", failure.what());
            return nullptr;
        }
    }

  public:
    static contender_lane *create(const contender_batch *batch, struct error *error)
    {
        return guard(error, [=] { return (contender_lane *)new Runner(*batch); });
    }

    static const contender_peak *run(contender_lane *runner, struct error *error)
    {
        return guard(error, [=] { return ((Runner *)runner)->correlate(); });
    }

    static void destroy(contender_lane *runner)
    {
        delete (Runner *)runner;
    }
};

/* The one symbol that geotdoa-cuda looks for. */
extern "C" contender cuda_contender;

#define CONTENDER(Search)                                                                          \
    contender cuda_contender = {Runner<Search>::create, Runner<Search>::run,                       \
                                Runner<Search>::destroy}
