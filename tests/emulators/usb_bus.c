/* A USB bus for programs that run under umockdev's preload library. Its devices are played by the
 * process that starts it.
 *
 * It prints the value for UMOCKDEV_DIR. Then it takes orders on standard input, and prints a line
 * when each is done:
 *     + NODE DESCRIPTION     plug in; umockdev's description, with | for each line end
 *     - NODE SYSFS_PATH      unplug
 * Each transfer is a line on the socket that is its argument, "NODE ENDPOINT LENGTH HEX", and the
 * answer is "ERRNO HEX". A control transfer starts with its setup bytes, and so does the
 * setting of a configuration. */
#include <errno.h>
#include <linux/usbdevice_fs.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <umockdev.h>

enum { SETUP_BYTES = 8, INWARD = 0x80, SET_CONFIGURATION = 9 };

struct player {
    FILE *asks, *answers;
};

/* Returns the errno of the answer. */
static int play(const struct player *player, const char *node, struct usbdevfs_urb *urb)
{
    guint8 *bytes = urb->buffer;
    int skip = urb->type == USBDEVFS_URB_TYPE_CONTROL ? SETUP_BYTES : 0;
    gboolean inward = (skip ? bytes[0] : urb->endpoint) & INWARD;
    fprintf(player->asks, "%s %d %d ", node, urb->endpoint, urb->buffer_length - skip);
    for (int i = 0; i < (inward ? skip : urb->buffer_length); i++)
        fprintf(player->asks, "%02x", bytes[i]);
    fputc('\n', player->asks);
    fflush(player->asks);

    g_autofree char *line = NULL;
    size_t room = 0;
    if (getline(&line, &room, player->answers) < 0)
        return ENODEV;
    char *hex;
    int fault = (int)strtol(line, &hex, 10);
    int size = 0;
    for (hex++; g_ascii_isxdigit(*hex) && skip + size < urb->buffer_length; hex += 2)
        bytes[skip + size++] =
            (guint8)(16 * g_ascii_xdigit_value(hex[0]) + g_ascii_xdigit_value(hex[1]));
    urb->status = -fault;
    urb->actual_length = fault ? 0 : inward ? size : urb->buffer_length - skip;
    return fault;
}

/* Every transfer ends at once, and the programs have one at a time, so one waits to be reaped. */
static int submit(UMockdevIoctlClient *client, const struct player *player)
{
    UMockdevIoctlData *urb = umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(client), 0,
                                                         sizeof(struct usbdevfs_urb), NULL);
    if (!urb)
        return EFAULT;
    struct usbdevfs_urb *copy = (void *)urb->data;
    UMockdevIoctlData *buffer = umockdev_ioctl_data_resolve(
        urb, offsetof(struct usbdevfs_urb, buffer), (gsize)copy->buffer_length, NULL);
    if (!buffer || play(player, umockdev_ioctl_client_get_devnode(client), copy) == ENODEV) {
        g_object_unref(urb);
        urb = NULL;
    }
    g_clear_object(&buffer);
    g_object_set_data_full(G_OBJECT(client), "urb", urb, g_object_unref);
    return urb ? 0 : ENODEV;
}

static int reap(UMockdevIoctlClient *client)
{
    UMockdevIoctlData *urb = g_object_steal_data(G_OBJECT(client), "urb");
    if (!urb)
        return EAGAIN;
    UMockdevIoctlData *place =
        umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(client), 0, sizeof(void *), NULL);
    if (place)
        umockdev_ioctl_data_set_ptr(place, 0, urb);
    g_clear_object(&place);
    g_object_unref(urb);
    return 0;
}

static int configure(UMockdevIoctlClient *client, const struct player *player)
{
    guint8 setup[SETUP_BYTES] = {0, SET_CONFIGURATION, 1};
    struct usbdevfs_urb urb = {
        .type = USBDEVFS_URB_TYPE_CONTROL, .buffer = setup, .buffer_length = SETUP_BYTES};
    return play(player, umockdev_ioctl_client_get_devnode(client), &urb);
}

static int fault_of(UMockdevIoctlClient *client, const struct player *player)
{
    switch (umockdev_ioctl_client_get_request(client)) {
    case USBDEVFS_SUBMITURB:
        return submit(client, player);
    case USBDEVFS_REAPURBNDELAY:
        return reap(client);
    case USBDEVFS_SETCONFIGURATION:
        return configure(client, player);
    case USBDEVFS_CLAIMINTERFACE:
    case USBDEVFS_RELEASEINTERFACE:
        return 0;
    case USBDEVFS_GETDRIVER:
        return ENODATA;
    case USBDEVFS_DISCARDURB:
        return EINVAL;
    default:
        return ENOTTY;
    }
}

static gboolean take_ioctl(UMockdevIoctlBase *handler, UMockdevIoctlClient *client, void *player)
{
    (void)handler;
    if (umockdev_ioctl_client_get_request(client) == USBDEVFS_GET_CAPABILITIES) {
        UMockdevIoctlData *answer = umockdev_ioctl_data_resolve(
            umockdev_ioctl_client_get_arg(client), 0, sizeof(guint32), NULL);
        if (answer)
            memcpy(answer->data, &(guint32){USBDEVFS_CAP_NO_PACKET_SIZE_LIM}, sizeof(guint32));
        g_clear_object(&answer);
        umockdev_ioctl_client_complete(client, 0, 0);
        return TRUE;
    }
    int fault = fault_of(client, player);
    umockdev_ioctl_client_complete(client, fault ? -1 : 0, fault);
    return TRUE;
}

static void obey(UMockdevTestbed *bus, UMockdevIoctlBase *handler, char *order)
{
    g_auto(GStrv) words = g_strsplit(g_strchomp(order), " ", 3);
    GError *error = NULL;
    if (*order == '-') {
        umockdev_testbed_detach_ioctl(bus, words[1], &error);
        umockdev_testbed_remove_device(bus, words[2]);
    } else if (umockdev_testbed_attach_ioctl(bus, words[1], handler, &error)) {
        umockdev_testbed_add_from_string(bus, g_strdelimit(words[2], "|", '\n'), &error);
    }
    puts(error ? error->message : "done");
    g_clear_error(&error);
}

int main(int count, char *words[])
{
    int socket = count == 2 ? (int)strtol(words[1], NULL, 10) : -1;
    struct player player = {fdopen(socket, "w"), fdopen(socket, "r")};
    if (!player.asks || !player.answers) {
        perror("usb-bus SOCKET");
        return EXIT_FAILURE;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    UMockdevTestbed *bus = umockdev_testbed_new();
    UMockdevIoctlBase *handler = umockdev_ioctl_base_new();
    g_signal_connect(handler, "handle-ioctl", G_CALLBACK(take_ioctl), &player);
    puts(g_getenv("UMOCKDEV_DIR"));
    char order[2048];
    while (fgets(order, sizeof order, stdin))
        obey(bus, handler, order);
    g_object_unref(bus);
    return EXIT_SUCCESS;
}
