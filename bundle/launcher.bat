@echo off
rem A double click runs "stnlive $clicked". Arguments go to "stnlive$typed".
rem The folder's name may hold any sign, so it stays in quotes, is never echoed, and never meets CALL.
setlocal EnableExtensions DisableDelayedExpansion
set "STNLIVE_FOLDER=%~dp0"
rem Under wine alone, a percent sign garbles that path. A double click starts in the folder.
if not exist "%~f0" set "STNLIVE_FOLDER=.\"
if not "%STNLIVE_FOLDER:~0,$longest_folder%"=="%STNLIVE_FOLDER%" goto too_deep
rem This is the last file of the zip.
if not exist "%STNLIVE_FOLDER%$checksums" goto not_extracted

rem These would be meant for another Python on this PC.
for %%v in (HOME PATH PYCACHEPREFIX OPTIMIZE INSPECT WARNINGS) do set "PYTHON%%v="
set "NUMBA_CACHE_DIR=%LOCALAPPDATA%\stnlive-cache\$build"

if "%~1"=="" goto clicked
"%STNLIVE_FOLDER%python\python.exe" -m stnlive$typed %*
exit /b %errorlevel%

:clicked
title stnlive $clicked
echo stnlive is starting, and will open its page in the browser. Leave this window open.
"%STNLIVE_FOLDER%python\python.exe" -m stnlive $clicked
if "%errorlevel%"=="0" exit /b 0
echo stnlive has stopped, with code %errorlevel%.
goto failed

:too_deep
echo stnlive cannot run from here: Windows could not open its deepest files. 1>&2
echo Extract the zip again, to a folder whose path has under $longest_folder characters. 1>&2
goto failed

:not_extracted
echo stnlive cannot run from inside the zip, or before all of it is extracted. 1>&2
echo Right-click the zip, choose "Extract All", and start stnlive from the new folder. 1>&2

:failed
rem The window of a double click would close before this could be read.
if "%~1"=="" pause
exit /b 1
