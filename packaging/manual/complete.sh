# shellcheck shell=bash

# _geotdoa_complete COMMANDS KINDS SWITCHES VALUED: lists of words. The last holds --NAME:VALUE.
_geotdoa_complete() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
    local offered='' option value=FILE
    COMPREPLY=()
    # Bash makes three words of --name=value.
    if [[ $word == = ]]; then
        word=
    elif [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    [[ $before != -o ]] || before=--out
    for option in $4; do
        [[ $before != "${option%%:*}" ]] || value=${option#*:}
        offered+=" ${option%%:*}"
    done

    if [[ $1 ]] && ((COMP_CWORD == 1)); then
        offered="$1 --help --version"
    elif [[ $2 && $word != -* ]] && ((COMP_CWORD == 2)); then
        offered=$2
    elif [[ $word == -* ]]; then
        offered+=" $3"
    else
        case $value in
        DIR | FOLDER) compopt -o dirnames ;;
        *FILE* | PATH | TABLE | ORBIT) compopt -o default ;;
        esac
        return 0
    fi
    mapfile -t COMPREPLY < <(compgen -W "$offered" -- "$word")
}
