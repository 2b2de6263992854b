#include "tests/harness/names.h"

#include "lib/base/address.h"
#include "lib/base/codec.h"
#include "tests/harness/wire.h"

#include <pthread.h>
#include <stdatomic.h>
#include <strings.h>
#include <unistd.h>

enum {
    HEADER_SIZE = 12,
    TYPE_A = 1,
    TYPE_CNAME = 5,
    TYPE_AAAA = 28,
    CLASS_INTERNET = 1,
    FLAGS_ANSWER = 0x8580, /* a response, authoritative, with recursion desired and available */
    NO_SUCH_NAME = 3,
    POINTER = 0xc000,
    LASTING_TTL = 3600,
};

struct name_record {
    struct name_record *next;
    const char *name;
    struct address address;
    uint32_t ttl;
    bool silent, removed, is_behind_alias, drops_other_family;
    int queries;
};

static struct {
    const char *authority; /* NULL while there is no server */
    int socket;
    pthread_t thread;
    atomic_bool stopping;
    struct name_record *records;
} names;

static pthread_mutex_t records_lock = PTHREAD_MUTEX_INITIALIZER;

static const char *decode_name(struct decoder *in)
{
    const char *name = "";
    for (size_t length; (length = (size_t)decode_number(in, 1)) > 0;) {
        char label[256] = {0};
        decode_bytes(in, label, length);
        name = text("%s%s%s", name, name[0] ? "." : "", label);
    }
    return name;
}

/* `owner` is where the record's name is in the message. */
static void encode_record(struct buffer *out, size_t owner, uint64_t type, uint32_t ttl,
                          const void *data, size_t size)
{
    encode_number(out, POINTER | owner, 2);
    encode_number(out, type, 2);
    encode_number(out, CLASS_INTERNET, 2);
    encode_number(out, ttl, 4);
    encode_number(out, size, 2);
    buffer_add(out, data, size);
}

/* Returns how many records it added. */
static unsigned encode_answer(struct buffer *out, const struct name_record *record, uint64_t type)
{
    static const char target[] = "\6target\4test";
    const struct address *address = &record->address;
    if (type != (address_is_ipv4(address) ? TYPE_A : TYPE_AAAA))
        return 0;
    size_t owner = HEADER_SIZE;
    if (record->is_behind_alias) {
        encode_record(out, owner, TYPE_CNAME, 0, target, sizeof target);
        owner = out->length - sizeof target;
    }
    size_t size = type == TYPE_A ? 4 : 16;
    encode_record(out, owner, type, record->ttl, address->bytes + sizeof address->bytes - size,
                  size);
    return record->is_behind_alias ? 2 : 1;
}

/* Returns whether to send `reply`. */
static bool compose_reply(const uint8_t *query, size_t length, struct buffer *reply)
{
    struct decoder in = decoder_of(query + HEADER_SIZE, length - HEADER_SIZE);
    const char *name = decode_name(&in);
    uint64_t type = decode_number(&in, 2);
    decode_number(&in, 2);
    if (in.failed)
        return false;
    buffer_add(reply, query, length - in.left);
    bool exists = false;
    bool silent = false;
    uint64_t answers = 0;
    pthread_mutex_lock(&records_lock);
    for (struct name_record *record = names.records; record; record = record->next) {
        if (record->removed || strcasecmp(record->name, name) != 0)
            continue;
        record->queries += !exists;
        exists = true;
        unsigned added = encode_answer(reply, record, type);
        silent = silent || record->silent || (record->drops_other_family && !added);
        answers += added;
    }
    pthread_mutex_unlock(&records_lock);
    uint8_t *header = (uint8_t *)reply->data;
    encode_number_at(header + 2, FLAGS_ANSWER | (exists ? 0 : NO_SUCH_NAME), 2);
    encode_number_at(header + 6, answers, 2);
    encode_number_at(header + 8, 0, 4);
    return !silent;
}

static void *answer_queries(void *unused)
{
    while (!names.stopping) {
        uint8_t query[1500];
        struct sockaddr_storage storage;
        struct sockaddr *sender = (struct sockaddr *)&storage;
        socklen_t sender_size = sizeof storage;
        ssize_t length = recvfrom(names.socket, query, sizeof query, 0, sender, &sender_size);
        struct buffer reply = {0};
        if (length > HEADER_SIZE && compose_reply(query, (size_t)length, &reply))
            sendto(names.socket, reply.data, reply.length, MSG_NOSIGNAL, sender, sender_size);
        buffer_free(&reply);
    }
    return unused;
}

static void stop_names(void *unused)
{
    (void)unused;
    names.stopping = true;
    shutdown(names.socket, SHUT_RD); /* wakes the reader, though the socket is not connected */
    pthread_join(names.thread, NULL);
    close(names.socket);
    names.authority = NULL;
    names.records = NULL;
}

const char *names_server(void)
{
    if (names.authority)
        return names.authority;
    uint16_t port = 0;
    names.socket = socket_bind("127.0.0.1", SOCK_DGRAM, &port);
    assert_true(names.socket >= 0);
    names.stopping = false;
    assert_int_equal(pthread_create(&names.thread, NULL, answer_queries, NULL), 0);
    scene_defer(SCENE_PROCESSES, stop_names, NULL);
    names.authority = authority_of("127.0.0.1", port);
    return names.authority;
}

static void add_record(struct name_record contents)
{
    names_server();
    struct name_record *record = scene_allocate(sizeof *record);
    *record = contents;
    pthread_mutex_lock(&records_lock);
    struct name_record **end = &names.records;
    while (*end)
        end = &(*end)->next;
    *end = record;
    pthread_mutex_unlock(&records_lock);
}

static void add_address(const char *name, const char *address, struct name_record record)
{
    record.name = text("%s", name);
    assert_true(address_parse(address, &record.address));
    add_record(record);
}

void names_add(const char *name, const char *address)
{
    add_address(name, address, (struct name_record){0});
}

void names_add_lasting(const char *name, const char *address)
{
    add_address(name, address, (struct name_record){.ttl = LASTING_TTL});
}

void names_add_behind_alias(const char *name, const char *address)
{
    add_address(name, address, (struct name_record){.ttl = LASTING_TTL, .is_behind_alias = true});
}

void names_add_dropping_other_family(const char *name, const char *address)
{
    add_address(name, address, (struct name_record){.drops_other_family = true});
}

void names_silence(const char *name)
{
    add_record((struct name_record){.name = text("%s", name), .silent = true});
}

void names_remove(const char *name)
{
    pthread_mutex_lock(&records_lock);
    for (struct name_record *record = names.records; record; record = record->next)
        record->removed = record->removed || strcasecmp(record->name, name) == 0;
    pthread_mutex_unlock(&records_lock);
}

int names_queries(const char *name)
{
    int count = 0;
    pthread_mutex_lock(&records_lock);
    for (const struct name_record *record = names.records; record; record = record->next)
        count += strcasecmp(record->name, name) == 0 ? record->queries : 0;
    pthread_mutex_unlock(&records_lock);
    return count;
}
