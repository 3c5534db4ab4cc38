#include "host/tools/import/published.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/text/text.h"

#define FROM_2014 "0, 2014-12-03T12:35:31Z "

enum { WORD_SIZE = 32, FIRST_DAY_OF_2014 = 16071 };

const struct published_site published_sites[PUBLISHED_SITES] = {
    {"mykolaiv", 0, "46.9726", "31.9729", "80", "0",
     .spellings = {"Nikolaev", "Mykolayiv", "Nikolayev", "Миколаїв", "Николаев"}},
    {"kharkiv", 1, "50.0010", "36.2330", "150", FROM_2014 "13.9",
     .spellings = {"Kharkov", "Harkov", "Харків", "Харьков"}},
    {"mukacheve", 2, "48.3790", "22.7080", "160", FROM_2014 "-14.4",
     "delay_m is -14.4 in the dissertation's program, and -36.8 in its table",
     .spellings = {"Mukachevo", "Мукачеве", "Мукачево"}},
    {"kyiv", 3, "50.4290", "30.6650", "130", FROM_2014 "-9.7",
     .spellings = {"Kiev", "Київ", "Киев"}},
    {"ventspils", 4, "57.5535", "21.8545", "30", FROM_2014 "-6.0",
     .spellings = {"Вентспілс", "Вентспилс"}},
    {"rivne", 5, "50.6190", "26.2510", "220", FROM_2014 "-9.7",
     .spellings = {"Rovno", "Рівне", "Ровно"}},
    {"odesa", -1, "46.478", "30.758", "50", "7.7, 2014-06-23 -42.0",
     "its position gives a TDOA of -247 us from 13 E, but its PPS offset was -210 us, so it may be "
     "10 km out",
     .spellings = {"Odessa", "Одеса", "Одесса"}},
};

static const struct published_site *site_called(const char *word)
{
    for (const struct published_site *site = published_sites;
         site < published_sites + PUBLISHED_SITES; site++) {
        bool same = text_same_letters(word, site->name);
        for (size_t i = 0; site->spellings[i]; i++)
            same |= text_same_letters(word, site->spellings[i]);
        if (same)
            return site;
    }
    return NULL;
}

const struct published_site *published_site_in(const char *path)
{
    static const char between[] = "\\/:_-.,() 0123456789";
    const struct published_site *last = NULL;
    while (*(path += strspn(path, between))) {
        size_t length = strcspn(path, between);
        char word[WORD_SIZE];
        snprintf(word, sizeof word, "%.*s", length < WORD_SIZE ? (int)length : 0, path);
        const struct published_site *site = site_called(word);
        last = site ? site : last;
        path += length;
    }
    return last;
}

/* As in DVB-S-13E11541V22000. NaN if the tag gives none. */
static double longitude_in(const char *tag)
{
    for (const char *dash = strchr(tag, '-'); dash; dash = strchr(dash + 1, '-')) {
        char number[8];
        size_t length = strspn(dash + 1, "0123456789.");
        char side = (char)(dash[1 + length] | ' ');
        snprintf(number, sizeof number, "%.*s", (int)length, dash + 1);
        double degrees = strtod(number, NULL);
        if (length > 0 && (side == 'e' || side == 'w') && degrees <= 180)
            return side == 'e' ? degrees : -degrees;
    }
    return NAN;
}

struct published_satellite published_satellite(const char *tag, struct utc end)
{
    static const struct published_satellite first = {"Eutelsat 25C", 0, 25.5};
    static const struct published_satellite second = {"Eutelsat 13B", 29270, 13};
    double longitude_deg = tag ? longitude_in(tag) : NAN;
    if (isnan(longitude_deg))
        return (tag ? strstr(tag, "11585") != NULL : end.day < FIRST_DAY_OF_2014) ? first : second;
    if (fabs(longitude_deg - first.longitude_deg) <= 0.5)
        return first;
    return longitude_deg == second.longitude_deg
               ? second
               : (struct published_satellite){NULL, 0, longitude_deg};
}
