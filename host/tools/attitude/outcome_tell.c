#include "host/tools/attitude/outcome.h"

#include <stdio.h>
#include <string.h>

#include "core/geo/vec3.h"

static const double blind_attitude_rad = 0.035, lost_attitude_rad = 0.1;

static void tell_unobservable(const struct outcome *outcome, const char *step, size_t arc,
                              const char *where, const struct notes *notes)
{
    char names[512] = "";
    for (size_t i = 0; i < outcome->parameter_count; i++) {
        const struct outcome_parameter *row = &outcome->parameters[i];
        if (row->unobservable && row->arc == arc && strcmp(row->step, step) == 0)
            snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s",
                     *names ? ", " : "", row->name);
    }
    if (*names)
        note(notes, NOTE_WARNING, "%s: the motion leaves these unobservable: %s", where, names);
}

static void tell_doubts(const struct outcome *outcome, const struct attitude_arc *arc,
                        const char *where, const struct notes *notes)
{
    const struct kinematic_fit *fit = arc->fit;
    if (!kinematic_fit_is_good(fit))
        note(notes, NOTE_WARNING,
             "%s fits badly: the residuals are %.1f times those of the field's strength, and %zu "
             "readings are wild; check the sensors' clocks and the gyros' scale%s",
             where, fit->excess, fit->wild,
             outcome->request->options.fit_mounting ? "" : ", or try --fit-mounting");
    if (fit->astray_to_s > fit->astray_from_s)
        note(notes, NOTE_WARNING,
             "%s: from %s to %s the field has the right strength but the wrong direction, so the "
             "attitude or the magnetometer is wrong there",
             where, utc_format(outcome_utc(outcome, fit->astray_from_s), 0).text,
             utc_format(outcome_utc(outcome, fit->astray_to_s), 0).text);
    if (!fit->settled)
        note(notes, NOTE_WARNING, "%s: the fit does not settle, so its sigmas are in doubt", where);
    if (fit->correlation > 1)
        note(notes, NOTE_WARNING,
             "%s: the residuals hold a slow error, so the readings count as %.1f times as noisy; a "
             "wrong clock, scale or mounting would also cause that",
             where, sqrt(fit->correlation));
    if (arc->curve->wild)
        note(notes, NOTE_WARNING, "%s: wild rates left out: %zu", where, arc->curve->wild);
    if (arc->curve->constant)
        note(notes, NOTE_WARNING,
             "%s: the rates never change, so the biases and their sigmas mean nothing; are the "
             "gyros off, or the rates rounded too coarsely?",
             where);

    double bias_rad_s[3], sigma_rad_s[3], read = 0, turning = 0;
    for (int i = 0; i < 3; i++) {
        bias_rad_s[i] = fit->parameters[KINEMATIC_BIAS + i].value;
        sigma_rad_s[i] = fit->parameters[KINEMATIC_BIAS + i].sigma;
    }
    for (size_t i = 0; i < arc->curve->count; i++) {
        double rate_rad_s[3];
        vec3_add_scaled(arc->curve->nodes[i].rate_rad_s, 1, bias_rad_s, rate_rad_s);
        read += vec3_norm(arc->curve->nodes[i].rate_rad_s) / (double)arc->curve->count;
        turning += vec3_norm(rate_rad_s) / (double)arc->curve->count;
    }
    /* A steady turn in the wrong unit fits perfectly, with a bias that makes up for it. A small
     * bias may well exceed a slow turn, but would cancel it and the noise only by chance. */
    double bias = vec3_norm(bias_rad_s);
    if (bias > 5 * vec3_norm(sigma_rad_s) &&
        (bias > fmax(1e-4, turning / 2) || turning > 10 * read))
        note(notes, NOTE_WARNING,
             "%s: the body turns at %.3g rad/s, but the rates say %.3g, and the biases take up the "
             "rest; are the rates in the wrong unit?",
             where, turning, read);
}

static void tell_arc(const struct outcome *outcome, size_t index, const struct notes *notes)
{
    const struct attitude_arc *arc = &outcome->reconstruction->arcs[index];
    char where[32];
    snprintf(where, sizeof where, "arc %zu", index + 1);
    struct utc_text from = utc_format(outcome_utc(outcome, arc->from_s), 0);
    struct utc_text to = utc_format(outcome_utc(outcome, arc->to_s), 0);
    if (!arc->fit) {
        note(notes, NOTE_WARNING, "%s, %s to %s, is left out: %s", where, from.text, to.text,
             arc->failure.text);
        return;
    }
    double squares = 0, most_rad = 0;
    for (size_t i = 0; i < arc->curve->count; i++) {
        double sigma_rad = vec3_norm(arc->fit->nodes[i].sigma_rad);
        squares += sigma_rad * sigma_rad;
        most_rad = fmax(most_rad, sigma_rad);
    }
    note(notes, NOTE_INFO,
         "%s, %s to %s: %zu readings, %zu wild, %.0f nT rms; gaps bridged: %zu; attitude sigma "
         "%.2g rad rms",
         where, from.text, to.text, arc->fit->used + arc->fit->wild, arc->fit->wild,
         arc->fit->rms_nt, arc->curve->gaps, sqrt(squares / (double)arc->curve->count));
    tell_unobservable(outcome, "attitude", index + 1, where, notes);
    if (most_rad > blind_attitude_rad)
        note(notes, NOTE_WARNING, "%s: the attitude's sigma reaches %.2g rad%s", where, most_rad,
             most_rad > lost_attitude_rad ? ", so the attitude may be wholly wrong" : "");
    tell_doubts(outcome, arc, where, notes);
}

void outcome_tell(const struct outcome *outcome, const struct notes *notes)
{
    const struct reconstruction *found = outcome->reconstruction;
    if (found->aligned)
        note(notes, NOTE_INFO, "alignment: %zu pairs, %zu wild, %.0f nT rms",
             found->alignment.used + found->alignment.wild, found->alignment.wild,
             found->alignment.residual_nt);
    if (*found->second_failure.text)
        note(notes, NOTE_WARNING, "%s is left out: %s", outcome->request->second_path,
             found->second_failure.text);
    tell_unobservable(outcome, "alignment", 0, "alignment", notes);
    note(notes, NOTE_INFO, "strength: %zu readings, %zu wild, %.0f nT rms",
         found->strength.used + found->strength.wild, found->strength.wild, found->strength.rms_nt);
    tell_unobservable(outcome, "strength", 0, "strength", notes);
    if (found->arc_count > 1)
        note(notes, NOTE_WARNING, "long gaps split the rates into %zu arcs; see --max-gap",
             found->arc_count);
    for (size_t i = 0; i < found->arc_count; i++)
        tell_arc(outcome, i, notes);
}
