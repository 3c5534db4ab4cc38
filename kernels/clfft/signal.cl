/* A frame, or a window of one; the twin of struct clfft_signal on the host. */
struct signal {
    ulong at; /* bytes */
    uint count, type;
    float scale;
    uint start; /* where its first sample goes, round the transform */
    uint next;  /* for the host */
};
